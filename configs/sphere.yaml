# The paper's estimators on a sphere. As in any two dimensions, their error falls as 1/N for H up to 3/4.
shape: sphere
hurst: [0.3, 0.6]
modes: 1024
runs: 500
