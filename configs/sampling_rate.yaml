# What observing on a time grid costs, against continuous observation, and how much the efficient LSE wins back.
hurst: [0.2, 0.8]
steps: [64, 1024, continuous]
modes: 40
estimators: [pathwise_lse, efficient_lse]
runs: 200
seed: 4
