# Every estimator for continuous observation, beside the information bound, across H. Only the MLE stays at the bound.
hurst: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
modes: [40]
estimators: [pathwise_lse, theoretical_lse, weighted_mce, efficient_lse, mle]
confidence: none
runs: 2000
seed: 10
