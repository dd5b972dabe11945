# A window on a drifting ocean: noisy means over 10 x 10 cells and over each step, with all eight parameters unknown.
dimension: 2
boundary: open
length: 10
diffusivity: 0.5
reversion: 0.2
velocity: [0.3, -0.15]
hurst: 0.65
noise_range: 0.7
sites: 10
support: cell
averaged: true
observation_noise: 0.1
horizon: 300
steps: 300
unknown: all
runs: 20
seed: 8
