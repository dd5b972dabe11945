# Bibinger and Trabs's design: nine points on a rod with a current, at 1,000 steps, here across H.
# To run their estimator beside whittle, add: --plugin configs/realised_volatility.py
diffusivity: 0.2
velocity: -1
sigma: 0.25
hurst: [0.3, 0.5, 0.7]
sites: 9
steps: 1000
unknown: [diffusivity, velocity]
runs: 100
seed: 7
