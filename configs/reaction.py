"""A plug-in with a target. Try: fsplse simulate configs/reaction.yaml --plugin configs/reaction.py"""

import numpy as np

import fsplse


@fsplse.estimator("regression", targets={"reaction": lambda keys: keys["reaction"][1]})
def regression(observations, known):
    """Gaudlitz and Reiß (2023) on a rod at H = ½: regress what the linear drift leaves on the modes of u − u³."""
    keys, paths, rates = known.parameters, observations.paths, known.beta[:, None]
    count = 2 * len(rates) + 1  # So many midpoints integrate a mode times a cube exactly.
    shapes = known.eigenfunctions((np.arange(count) + 0.5) / count * keys["length"])
    field = shapes @ paths[..., :-1]
    pushes = shapes.T @ (field - field**3) * keys["length"] / count

    # Over one step a mode keeps a share of its value, and gains its push and its noise.
    kept = np.exp(-rates * keys["dt"])
    noise = known.sigma[:, None] * np.sqrt((1 - kept**2) / (2 * rates))
    x, y = pushes * (1 - kept) / rates / noise, (paths[..., 1:] - kept * paths[..., :-1]) / noise
    information = (x * x).sum(axis=(1, 2))
    return {"reaction": fsplse.Estimate((x * y).sum(axis=(1, 2)) / information, std_error=information**-0.5)}
