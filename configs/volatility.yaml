# Bibinger and Trabs's normalised volatility, from nine points on a rod. The standard errors use their variance.
# Run it with: fsplse simulate configs/volatility.yaml --plugin configs/volatility.py
diffusivity: [0.1, 0.4]
reversion: -0.5
sigma: 0.25
hurst: 0.5
sites: {count: 9, from: 0.1, to: 0.9}
steps: 1000
unknown: [diffusivity, sigma]
estimators: volatility
runs: 400
seed: 5
