# The paper's second study: the diffusivity on the unit square, with a known reversion.
equation: heat
dimension: 2
diffusivity: 1
reversion: 1
hurst: 0.3
modes: 40
runs: 200
seed: 2022
