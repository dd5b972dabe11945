"""What a grid does to a field's modes: it folds finer ones onto those that it resolves."""

from itertools import product

import numpy as np

from fsplse.estimators.block import Block, Problem
from fsplse.estimators.likelihood import whittle
from fsplse.fou.covariance import stationary_variance
from fsplse.inference.projection import Projection
from fsplse.model.observations import Observations
from fsplse.numerics import Array

_TOLERATED_BIAS = 0.03
_FEWEST_MODES = 3


def band_limit(modes: Array) -> int | None:
    """How many modes the field was built from, if the next ones are empty. Nothing is aliased then."""
    # Third differences see the noise in a mode, and hardly a large start's smooth decay.
    activity = np.median(np.diff(modes[:, :2000], 3) ** 2, axis=1)
    activity = np.maximum(activity, 1e-24 * activity.max())
    drops = np.maximum.accumulate(activity[::-1])[-2::-1] < 1e-4 * np.minimum.accumulate(activity)[:-1]
    return int(np.flatnonzero(drops)[-1]) + 1 if drops.any() else None


def _alias_eigenvalues(projection: Projection, count: int, folds: int) -> Array:
    """Of the modes that fold onto each of the first ones, shaped (alias, mode)."""
    box = projection.box
    shifts = [shift for shift in product(range(-folds, folds + 1), repeat=len(box.lengths)) if any(shift)]
    waves = box.half_waves(box.numbers(count)) + 2 * (np.array(shifts) * projection.cells)[:, None]
    return ((np.pi * waves / box.lengths) ** 2).sum(axis=2)


def unaliased(projection: Projection, hurst: float, power: float) -> int:
    """How many modes have their rate biased little by the nearest aliases. Equal eigenvalues are never parted."""
    eigenvalues = projection.box.eigenvalues(min(len(projection.modes), 10**4))
    shares = (eigenvalues / _alias_eigenvalues(projection, len(eigenvalues), 1)) ** (2 * hurst * power)
    bias = np.maximum.accumulate(shares.sum(axis=0)) / (2 * hurst)
    ends = np.flatnonzero(np.diff(eigenvalues, append=np.inf) > 1e-9 * eigenvalues) + 1
    least = ends[min(int(np.searchsorted(ends, _FEWEST_MODES)), len(ends) - 1)]
    return int(ends[bias[ends - 1] <= _TOLERATED_BIAS].max(initial=least))


def aliasing_warnings(block: Block, projection: Projection, diffusivity: float | None, power: float) -> list[str]:
    """Aliases are fast, so they act as white noise. Adding as much again shows how far they have moved the fit."""
    data, count = block.observations, int(block.counts[-1])
    assert data.paths is not None
    fit, step = block.shared(whittle.fit, count), data.horizon / data.steps
    hurst, folds = fit.hurst[0], 4 if len(projection.cells) < 3 else 1
    decays = (
        (fit.parameters[0, 0] if diffusivity is None else diffusivity)
        * _alias_eigenvalues(projection, count, folds) ** power
        * step
    )
    shares = np.minimum(stationary_variance(hurst) * np.maximum(decays, 1e-9) ** (-2 * hurst), 0.5).sum(axis=0)
    noise = np.random.default_rng(0).standard_normal(data.paths[0].shape)
    noise *= (fit.sigma[0] * step**hurst * np.sqrt(shares))[:, None]
    # With both signs, what the noise does by chance cancels.
    noisy = Observations.from_paths(np.array([data.paths[0] + noise, data.paths[0] - noise]), data.horizon)
    refit = whittle.fit(Block(Problem(block.known, block.counts[-1:], block.settings), noisy), count)
    shifts = refit.parameters.mean(axis=0) - fit.parameters[0]
    names = [name for name in block.known.unknown if name != "sigma"]
    biased = [
        f"{name} by {shift:+.2g}"
        for name, shift, error in zip(names, shifts, fit.errors[0], strict=True)
        if abs(shift) > error
    ]
    if not biased:
        return []
    return [
        f"If the field's values are point samples, aliasing may have moved the {' and the '.join(biased)}, which the "
        "intervals leave out. A finer grid, cell averages or a longer time step would reduce that."
    ]
