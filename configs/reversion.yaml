# The reversion can be estimated consistently only above two dimensions: the RMSE levels off in 1 and 2.
dimension: [1, 2, 3, 4]
reversion: 10
unknown: reversion
hurst: 0.3
modes: 3000
runs: 500
seed: 2
