# A lake with an island, whose water mixes faster to the east. What does it cost to take the diffusivity as constant?
# It needs the extra `mesh`.
shape: mesh
mesh: island.obj
boundary: neumann
diffusivity: 0.05
diffusivity_profile: exp(0.6*x)
reversion: 0.5
hurst: 0.6
initial: stationary
sites: [[-0.9, -0.2], [-0.8, 0.2], [-0.6, -0.45], [-0.55, -0.1], [-0.5, 0.4], [-0.3, 0.1], [-0.25, -0.4], [-0.15, 0.55],
        [0.2, -0.5], [0.3, 0.55], [0.7, -0.4], [1, 0]]
horizon: 50
steps: 200
unknown: [diffusivity, hurst, sigma]
runs: 40
cases:
  - {label: true profile}
  - {label: taken as constant, assume: {diffusivity_profile: 1}}
