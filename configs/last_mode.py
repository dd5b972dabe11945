"""An example plug-in. Try: fsplse simulate configs/heat1d.yaml --plugin configs/last_mode.py"""

import math

import fsplse


@fsplse.estimator("last_mode")
def last_mode(observations, known):
    """Match the highest mode's mean square to the stationary variance σ²·HΓ(2H)·μ^(−2H)."""
    if known.hurst is None or known.sigma is None or known.beta is None:
        raise ValueError("last_mode needs H, sigma and the rest of the rate to be known")
    hurst = known.hurst
    mean_square = observations.energy[:, -1] / (observations.horizon * known.sigma[-1] ** 2)
    rate = (hurst * math.gamma(2 * hurst) / mean_square) ** (1 / (2 * hurst))
    return {known.unknown[0]: (rate - known.beta[-1]) / known.alpha[-1]}
