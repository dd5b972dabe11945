# The Allen-Cahn reaction 5(u - u^3), of which the estimators are not told. Their bias falls as modes are added.
# See it with: fsplse report results/allen_cahn --wide bias --format markdown
reaction: [0, 5, 0, -5]
diffusivity: 0.1
hurst: [0.3, 0.5, 0.8]
steps: 1024
modes: [4, 8, 16, 32]
estimators: pathwise_lse
runs: 400
seed: 11
