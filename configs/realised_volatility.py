"""A plug-in for sites. Try: fsplse simulate configs/points.yaml --plugin configs/realised_volatility.py"""

import numpy as np

import fsplse


@fsplse.estimator("realised_volatility")
def realised_volatility(observations, known):
    """Bibinger and Trabs (2020): at H = ½ the mean squared increment at y is σ²√(h/(πλ))·e^(vy/λ).

    A line through its logarithm gives λ and v. At any other H the level is misread.
    """
    if known.sites is None or known.sites.shape[1] != 1 or known.sigma is None:
        raise ValueError("realised_volatility needs sites on a rod, and sigma to be known")
    step = observations.horizon / observations.steps
    squares = np.nanmean(np.diff(observations.values, axis=2) ** 2, axis=2)
    slope, level = np.polyfit(known.sites[:, 0], np.log(squares).T, 1)
    diffusivity = step / np.pi * (known.sigma[0] ** 2 / np.exp(level)) ** 2
    return {"diffusivity": diffusivity, "velocity_1": slope * diffusivity}
