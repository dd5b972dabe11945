"""One fractional Ornstein–Uhlenbeck mode, dx = −μx dt + dB^H.

By self-similarity only τ = μT and H matter. Two scalings are used. `covariance` and `moments` work at unit rate, on
[0, τ]. Everything that other layers call works at unit horizon: y(s) = x(sT)/T^H has rate τ on [0, 1], which keeps
τ = 0 an ordinary case.
"""

HURST_RANGE = (0.01, 0.99)  # where a fitted H may lie
