# The estimator is told of exact instants and white forcing. The truth is averaged, noisy or forced over a range, or not.
# Averaging raises H, noise lowers it, and a range raises the diffusivity. The intervals then miss.
boundary: periodic
length: 16
diffusivity: 0.2
reversion: 0.1
hurst: 0.5
noise_range: [0, 1]
sites: 16
support: cell
horizon: 200
steps: 200
observation_noise: [0, 0.3]
averaged: [false, true]
assume: {averaged: false, noise_range: 0}
unknown: [diffusivity, reversion, hurst, sigma]
runs: 40
seed: 9
