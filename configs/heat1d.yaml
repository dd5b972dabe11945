# The paper's first study: the diffusivity of the 1D heat equation, under rough and smooth noise, from two starts.
equation: heat
dimension: 1
diffusivity: 1
hurst: [0.2, 0.8]
initial:
  zero: []
  peaked: [10, 5, 2]
modes: 40
runs: 200
seed: 2022
