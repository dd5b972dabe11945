hurst: 0.7
steps: 100
horizon: 100
diffusivity: 0.004
reversion: 0.05
initial: stationary
sites: [0.1, 0.3, 0.45, 0.8]
averaged: [false, true]
missing_share: 0.05
observation_noise: 0.05
assume: {observation_noise: 0.05}
unknown: [diffusivity, hurst, sigma]
runs: 2
