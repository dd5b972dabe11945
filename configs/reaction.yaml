# The coefficient of the reaction u - u^3. Its error falls as the diffusivity does, as in Gaudlitz and Reiss.
# Run it with: fsplse simulate configs/reaction.yaml --plugin configs/reaction.py
reaction: [0, 1, 0, -1]
diffusivity: [0.3, 0.1, 0.03]
hurst: 0.5
horizon: 4
steps: 1000
modes: [48]
unknown: none
runs: 200
seed: 5
