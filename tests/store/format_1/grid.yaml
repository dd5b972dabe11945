hurst: 0.6
steps: 64
initial: stationary
unknown: [diffusivity, hurst, sigma]
estimators: [pathwise_lse, whittle]
modes: [4]
runs: 4
