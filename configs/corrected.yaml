# The Allen-Cahn reaction 5(u - u^3). The corrected LSE is told of it, and loses the bias of the pathwise LSE.
# See it with: fsplse report results/corrected --wide bias --format markdown
reaction: [0, 5, 0, -5]
diffusivity: 0.1
hurst: [0.35, 0.5, 0.8]
steps: 1024
modes: [4, 8, 16]
estimators: [pathwise_lse, corrected_lse]
runs: 400
seed: 14
