hurst: [0.2, 0.8]
boundary: neumann
horizon: 0.002
initial: {peaked: [10]}
modes: [1, 2, 100]
runs: 8
seed: 7
