# One local measurement in the middle of a rod. The local LSE's error falls with the radius δ, at any H.
# The augmented MLE holds at H = 0.5 alone.
# See it with: fsplse report results/local --against kernel_radius
diffusivity: 0.02
support: kernel
sites: [0.5]
kernel_radius: [0.05, 0.07, 0.1, 0.14, 0.2]
hurst: [0.3, 0.5, 0.7]
initial: stationary
steps: 32000
estimators: [local_lse, augmented_mle]
runs: 200
seed: 13
