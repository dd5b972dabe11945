# The paper calls the pathwise LSE robust to small perturbations. Errors of size s add about s^2 T to each mode's
# energy, so that holds only while s is small beside the highest mode: the RMSE turns upwards as modes are added.
hurst: [0.2, 0.8]
steps: 1024
observation_noise: [0, 0.0001, 0.001, 0.01]
modes: 40
estimators: [pathwise_lse]
runs: 200
seed: 5
