hurst: 0.6
steps: 16
diffusivity: 0.2
reaction: [0, 1, 0, -1]
estimators: [pathwise_lse, whittle]
modes: [2]
runs: 3
