"""What a grid does to a field's modes: it folds finer ones onto those that it resolves.

On n cells, the modes with m + 2jn half waves are seen as the one with m. A mode's variance is proportional to
κ^(−2Hp), so its aliases add the share Σ (κ/κ_alias)^(2Hp) to it, which biases its rate by that share over 2H.
"""

from itertools import product

import numpy as np

from fsplse.inference.projection import ProjectedField
from fsplse.model.equations.field import FieldEquation
from fsplse.model.model import Model
from fsplse.numerics import Array

_TOLERATED_BIAS = 0.03
_FEWEST_MODES = 3
_MOST_INCOMPLETE = 0.5  # share of the times


def band_limit(projection: ProjectedField) -> int | None:
    """How many modes the field was built from, if the next ones are empty. Nothing is aliased then."""
    # Third differences see the noise in a mode, and hardly a large start's smooth decay.
    changes = np.diff(projection.modes[:, :2000], 3)
    changes = changes[:, ~np.isnan(changes).any(axis=0)]
    if not changes.size or np.isnan(projection.modes[0]).mean() > _MOST_INCOMPLETE:
        return None
    activity = np.median(changes**2, axis=1)
    activity = np.maximum(activity, 1e-24 * activity.max())
    before, after = np.minimum.accumulate(activity)[:-1], np.maximum.accumulate(activity[::-1])[-2::-1]
    # Rounding is white noise, whose third differences have a median square of 9.1 times its variance.
    only_rounding = after < 3 * 9.1 * projection.rounding_variance
    drops = after < np.where(only_rounding, 1e-2, 1e-4) * before
    return int(np.flatnonzero(drops)[-1]) + 1 if drops.any() else None


def _alias_eigenvalues(projection: ProjectedField, count: int) -> Array:
    """Of the nearest modes that fold onto each of the first ones, shaped (alias, mode)."""
    box = projection.box
    shifts = [shift for shift in product((-1, 0, 1), repeat=len(box.lengths)) if any(shift)]
    waves = np.abs(box.indices(count)) + 2 * (np.array(shifts) * projection.cells)[:, None]
    return ((np.pi * waves / box.lengths) ** 2).sum(axis=2)


def unaliased(projection: ProjectedField, hurst: float, model: Model) -> int:
    """How many modes have their rate biased little by the nearest aliases. Equal eigenvalues are never parted."""
    assert isinstance(model.probe, FieldEquation)
    eigenvalues = projection.box.eigenvalues(min(len(projection.modes), 10**4))
    shares = (eigenvalues / _alias_eigenvalues(projection, len(eigenvalues))) ** (hurst * model.probe.degree)
    bias = np.maximum.accumulate(shares.sum(axis=0)) / (2 * hurst)
    ends = np.flatnonzero(np.diff(eigenvalues, append=np.inf) > 1e-9 * eigenvalues) + 1
    least = ends[min(int(np.searchsorted(ends, _FEWEST_MODES)), len(ends) - 1)]
    return int(ends[bias[ends - 1] <= _TOLERATED_BIAS].max(initial=least))
