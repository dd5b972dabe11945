"""What a grid does to a field's modes: it folds finer ones onto those that it resolves.

On n cells, the modes with m + 2jn half waves are seen as the one with m. A mode's variance is proportional to
κ^(−2Hp), so its aliases add the share Σ (κ/κ_alias)^(2Hp) to it, which biases its rate by that share over 2H.
"""

from itertools import product

import numpy as np

from fsplse.estimators.likelihood.fit import WhittleFits
from fsplse.fou.covariance import stationary_variance
from fsplse.inference.space.projection import Projection
from fsplse.model.equations.contract import Equation
from fsplse.model.equations.on_a_box import BoxEquation
from fsplse.model.observations import Observations
from fsplse.numerics import Array

_TOLERATED_BIAS = 0.03
_FEWEST_MODES = 3


def band_limit(projection: Projection) -> int | None:
    """How many modes the field was built from, if the next ones are empty. Nothing is aliased then."""
    # Third differences see the noise in a mode, and hardly a large start's smooth decay.
    activity = np.median(np.diff(projection.modes[:, :2000], 3) ** 2, axis=1)
    activity = np.maximum(activity, 1e-24 * activity.max())
    before, after = np.minimum.accumulate(activity)[:-1], np.maximum.accumulate(activity[::-1])[-2::-1]
    # Rounding is white noise, whose third differences have a median square of 9.1 times its variance.
    only_rounding = after < 3 * 9.1 * projection.rounding_variance
    drops = after < np.where(only_rounding, 1e-2, 1e-4) * before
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


def aliasing_warnings(fits: WhittleFits, projection: Projection, equation: Equation) -> list[str]:
    """Aliases are fast, so they act as white noise. Adding as much again shows how far they have moved the fit."""
    task, data, count = fits.task, fits.observations, int(fits.task.counts[-1])
    assert data.paths is not None and isinstance(equation, BoxEquation)
    fit, step, leading = fits.at(count), fits.objective.step, equation.parameters[0]
    (path,), (fitted,), (errors,), hurst = data.paths, fit.parameters, fit.errors, fit.hurst.item()
    coefficient = fitted[0] if leading in task.known.unknown else equation.coefficient(leading)
    folds = 4 if len(projection.cells) < 3 else 1
    decays = coefficient * _alias_eigenvalues(projection, count, folds) ** equation.order * step
    shares = np.minimum(stationary_variance(hurst) * np.maximum(decays, 1e-9) ** (-2 * hurst), 0.5).sum(axis=0)
    noise = np.random.default_rng(0).standard_normal(path.shape)
    noise *= (fit.sigma.ravel() * step**hurst * np.sqrt(shares))[:, None]
    # With both signs, what the noise does by chance cancels.
    noisy = Observations.from_paths(np.array([path + noise, path - noise]), data.horizon)
    refit = WhittleFits(task, noisy).at(count)
    shifts = refit.parameters.mean(axis=0) - fitted
    names = [name for name in task.known.unknown if name != "sigma"]
    biased = [
        f"{name} by {shift:+.2g}"
        for name, shift, error in zip(names, shifts, errors, strict=True)
        if abs(shift) > error
    ]
    if not biased:
        return []
    return [
        f"If the field's values are point samples, aliasing may have moved the {' and the '.join(biased)}, which the "
        "intervals leave out. A finer grid, cell averages or a longer time step would reduce that."
    ]
