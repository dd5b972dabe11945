# The equation is the one in docs/architecture.md.
equation: beam
stiffness: [0, 0.5]
hurst: 0.3
estimators: [pathwise_lse]
modes: [2, 5]
runs: 4
