"""A fit's trend and covariates as rows: for each site and a field's mean, or for each mode."""

import numpy as np
import pandas as pd

from fsplse.estimators.contract import ROBUST, Settings
from fsplse.estimators.likelihood.measured.fit import Peaks, guarded
from fsplse.estimators.likelihood.measured.record import NO_LIKELIHOOD, UnfitError
from fsplse.inference.options import Removal
from fsplse.inference.series import FittedSeries
from fsplse.inference.terms.effects import Effects, Sums
from fsplse.inference.terms.removal import Regression
from fsplse.keys.key import Unit
from fsplse.model.removal import MEAN, TREND
from fsplse.numerics import Array
from fsplse.readers.units import Units

COLUMNS = ["term", "site", "estimate", "std_error", "ci_low", "ci_high", "unit"]
MOST_TIMES, MOST_MODES = 2**18, 100  # The work and the memory grow with both.
_AT_ONCE = 32  # sites


@guarded()
def terms_table(found: Peaks, series: FittedSeries, regression: Regression, settings: Settings) -> pd.DataFrame:
    """In the fit's own units, and term by term. Raises UnfitError."""
    rows = pd.concat(_rows(found, series, regression, settings.confidence or 0, settings.interval_method == ROBUST))
    if not np.isfinite(rows["estimate"] + rows["std_error"]).all():
        raise UnfitError(NO_LIKELIHOOD)
    return pd.concat([rows[rows["term"] == name] for name in regression.names], ignore_index=True)


def _rows(
    found: Peaks, series: FittedSeries, regression: Regression, confidence: float, is_robust: bool
) -> list[pd.DataFrame]:
    view, count = found.record.view, len(found.record.view.series)
    draws, removed = found.record.draws[:, view.series], regression.removed[:, view.series]
    tilt = view.laws(found.values, found.objective().covariance).tilt

    def chosen(rows: Array) -> Array:
        return (np.arange(count)[:, None] == rows) * 1.0

    def sums(mixes: Array) -> Sums:
        return Sums(view.shares(mixes, found.peaks[0].resolution, tilt), (mixes**2).sum(axis=0))

    def effects(typical: Sums) -> Effects:
        return Effects(found, typical, regression, confidence)

    def frame(names: list[str], mixes: Array, own: Sums, by: Effects) -> pd.DataFrame:
        moves, errors, reaches = by.of(mixes.T @ draws, own, is_robust)
        estimates = removed @ mixes + moves
        cells = np.repeat(regression.names, len(names)), np.tile(names, len(moves)), estimates, errors
        return pd.DataFrame(
            dict(zip(COLUMNS, map(np.ravel, (*cells, estimates - reaches, estimates + reaches)), strict=False))
        )

    def alone(name: str, mix: Array) -> pd.DataFrame:
        return frame([name], mix, own := sums(mix), effects(own))

    if (layout := series.model.layout) is None:
        return [alone(series.name(mode), chosen(np.array([row]))) for row, mode in enumerate(view.series[:MOST_MODES])]
    frames = [alone(MEAN, np.full((count, 1), 1 / count))]
    by = effects(middle := sums(chosen(((layout.places - layout.places.mean(axis=0)) ** 2).sum(axis=1).argmin())))
    is_even = series.model.equation.domain and series.model.equation.domain.boundary in ("open", "periodic")
    for rows in np.array_split(np.arange(count), count // _AT_ONCE + 1):
        own = middle if is_even else sums(chosen(rows))
        frames.append(frame(list(map(series.name, rows)), chosen(rows), own, by))
    return frames


def with_units(rows: pd.DataFrame, units: Units, of_modes: bool, removal: Removal) -> pd.DataFrame:
    """`units` are those of the values as they were read."""
    level, trend, covariates = Unit(value=1, volume=0.5 * of_modes), rows["term"] == TREND, removal.covariates
    slope = level._replace(time=-1)
    per = dict(zip(covariates.names, covariates.units, strict=True)) if covariates else {}
    names = {name: f"{units.name(level)}/{unit or 'covariate'}" for name, unit in per.items()}
    names[TREND] = units.name(slope)
    factors = np.where(trend, units.factor(slope, 0), units.factor(level, 0))
    return rows.assign(**{name: rows[name] * factors for name in COLUMNS[2:-1]}, unit=rows["term"].map(names))
