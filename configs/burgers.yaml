# Burgers' term, of which the estimators are not told, beside the linear equation. Their bias falls as modes are added.
# See it with: fsplse report results/burgers --wide bias --format markdown
burgers: [0, 2]
diffusivity: 0.1
hurst: [0.5, 0.8]
steps: 1024
modes: [4, 8, 16, 32]
estimators: pathwise_lse
runs: 400
seed: 12
