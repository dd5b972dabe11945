# The diffusivity when H and sigma must be estimated too, from a zero start and in mid-stream.
hurst: [0.2, 0.8]
initial:
  zero: []
  stationary: stationary
steps: 1024
modes: [5, 10, 20]
unknown: [diffusivity, hurst, sigma]
estimators: [pathwise_lse, whittle]
runs: 200
seed: 6
