# An unknown operator beside a known one of higher order: the drift is still consistent, at the slow rate N^-0.5.
equation: diagonal
alpha: {scale: 1, power: 1}
beta: {scale: 0.1, power: 2}
drift: 2
hurst: [0.3, 0.6]
modes: 1000
runs: 500
seed: 3
