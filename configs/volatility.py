"""A plug-in with a target. Try: fsplse simulate configs/volatility.yaml --plugin configs/volatility.py"""

import numpy as np

import fsplse

VARIANCE_FACTOR = 2.357  # Independent increments would have 2.


@fsplse.estimator("volatility", targets={"σ²/√λ": lambda keys: keys["sigma"] ** 2 / keys["diffusivity"] ** 0.5})
def volatility(observations, known):
    """Bibinger and Trabs (2020): at H = ½, and with no current, the mean squared increment is σ²√(dt/(πλ))."""
    squares = np.diff(observations.values, axis=2) ** 2
    value = squares.mean(axis=(1, 2)) * np.sqrt(np.pi / known.parameters["dt"])
    return {"σ²/√λ": fsplse.Estimate(value, std_error=value * np.sqrt(VARIANCE_FACTOR / squares[0].size))}
