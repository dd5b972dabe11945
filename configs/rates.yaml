# The RMSE's rate across H: N^-1.5 below 3/4, a factor of sqrt(log N) more at 3/4, and slower above.
hurst: [0.1, 0.3, 0.5, 0.7, 0.75, 0.9]
modes: 10000
runs: 500
seed: 1
