"""A record with its gaps filled, its next steps and new places, in its own terms."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd

from fsplse.errors import InputError, Remarks, listed, quoted
from fsplse.inference.prediction.conditioning import Conditioned, conditioned
from fsplse.inference.prediction.forecaster import Forecaster
from fsplse.inference.prediction.mean import at_places
from fsplse.model.domains.box import Box
from fsplse.numerics import Array
from fsplse.readers.labels import Labels, key_of, labels_of
from fsplse.readers.record import Record
from fsplse.readers.time.timeline import ROWS

MOST_VALUES = 2**27
TIME, SITE, MEAN, SD, OBSERVED = COLUMNS = "time", "site", "mean", "sd", "observed"
_MATTERS = 0.1  # a share of a variance, which widens a band by 5%
_ROUGH = 1.5  # a ratio of variances
_UNCONVERGED = "The solver did not converge, so the means are rough. Add `observation_noise` to the model."
_OWN_ERROR = "The standard deviations leave out the error of the fitted parameters and removed terms."


@dataclass(frozen=True, eq=False)
class Prediction:
    """Its arrays are shaped (time, series): all of the record's series, and then the new places."""

    record: Record
    places: Labels | None
    means: Array  # NaN where there is neither a value nor a prediction
    sds: Array
    observed: Array
    remarks: Remarks

    def table(self) -> pd.DataFrame:
        """By time, and then by series. Those that are empty, as on land, are left out."""
        record, labels, kept = self.record, labels_of(self.record), np.flatnonzero(~np.isnan(self.means).all(axis=0))
        new = self.places or labels.take(np.zeros(0, dtype=int))
        about = {SITE: np.array([*labels.names, *new.names], dtype=object)} if any((*labels.names, *new.names)) else {}
        for axis in record.filed.axes:
            own = np.append(labels.coordinates[key_of(axis)], new.coordinates[key_of(axis)])
            about[axis.name + "_" * (axis.name in COLUMNS)] = own
        for name, degrees in record.filed.geolocation._asdict().items() if record.filed.geolocation else ():
            about.setdefault(name, np.append(degrees, np.full(len(new.names), np.nan)))
        times: Any = record.clock.in_utc(len(self.means))
        if (zones := record.clock.zones(len(times))) is not None:
            times = pd.DatetimeIndex(times, tz=UTC).tz_convert(timezone(timedelta(seconds=int(zones[-1]))))
        columns = {TIME: times.repeat(len(kept))}
        columns |= {name: np.tile(own[kept], len(times)) for name, own in about.items()}
        values = {MEAN: self.means, SD: self.sds, OBSERVED: self.observed}
        return pd.DataFrame(columns | {name: own[:, kept].ravel() for name, own in values.items()}, copy=False)


def check_length(record: Record, ahead: int, places: Labels | None) -> None:
    """Raises InputError if a prediction would have too many values."""
    size = (len(record.values) + ahead) * (record.values[0].size + len(places.names if places else ()))
    if size > MOST_VALUES:
        cause = f"the prediction would hold {size:.2g} values, over the limit of 2^27 = {MOST_VALUES:,}"
        raise InputError(f"{record.source}: {cause}. Lower --ahead, list fewer places, or cut the data with --select.")


def predicted(
    forecaster: Forecaster,
    record: Record,
    ahead: int,
    places: Labels | None,
    covariates: Array | None,
    tick: Callable[[int, int], None],
) -> Prediction:
    """The covariates are shaped (covariate, time), with the steps ahead."""
    series, times, own = forecaster.series_in(record), len(record.values) + ahead, record.values[0].size
    positions = None if places is None else forecaster.positions_of(places)
    values = np.full((times, own + (0 if positions is None else len(positions))), np.nan)
    values[: len(record.values), :own] = record.values.reshape(-1, own)
    levels = forecaster.mean.coefficients @ (columns := forecaster.columns(record, times, covariates))
    found = _at_sites(forecaster, values[:, series].T - levels, positions, tick)
    observed, notes = ~np.isnan(values), [_OWN_ERROR]
    if positions is not None and forecaster.layout:
        new, errors = at_places(levels, forecaster.layout.places, forecaster.layout.at(positions).places)
        found.variances[len(series) :] += errors[:, None]
        series, levels = np.append(series, np.arange(own, values.shape[1])), np.vstack([levels, new])
        added = f"That adds an error with a standard deviation of up to {errors.max() ** 0.5:.2g} {record.unit}".strip()
        notes += [f"A new place's removed terms are those of the sites near it. {added}."] * bool(errors.any())
    sds, left_out = np.where(observed, 0.0, np.nan), np.setdiff1d(np.flatnonzero(observed.any(axis=0)), series)
    values[:, series] = np.where(observed[:, series], values[:, series], (found.means + levels).T)
    sds[:, series] = np.where(observed[:, series], 0, found.variances.T**0.5)
    if not observed[:, left_out].all():
        names = listed((quoted(labels_of(record).shown(i)) for i in left_out[:3]), 3) + ", …" * (len(left_out) > 3)
        notes.append(f"The fit left out {len(left_out):,} series, so they have no predictions: {names}.")
    if forecaster.timeline.scale == ROWS and not forecaster.mean.terms.is_mean:
        notes.append("The data have no times, so the trend and the season count from the first row, as in the fit.")
    wanted = ~observed[:, series].all(axis=1)
    warnings = short_record(forecaster.own_error(columns, ahead)[wanted]) + _doubts(found, int(observed.sum()))
    return Prediction(record, places, values, sds, observed, Remarks(notes, warnings if wanted.any() else []))


def _at_sites(
    forecaster: Forecaster, anomalies: Array, places: Array | None, tick: Callable[[int, int], None]
) -> Conditioned:
    law, grid, box = forecaster.law, forecaster.grid, forecaster.law.model.equation.domain
    if not (grid and isinstance(box, Box)):
        return conditioned(law, anomalies, places, tick)
    shapes, rest = grid.shapes(box, law.count), grid.rest
    found = conditioned(law, grid.modes(box, shapes, anomalies), None, tick)
    if places is not None:
        shapes = np.vstack([shapes, grid.shapes(box, law.count, places)])
        rest = np.append(rest, [rest.mean()] * len(places))
    return found._replace(means=shapes @ found.means, variances=shapes**2 @ found.variances + rest[:, None])


def short_record(own_errors: Array) -> list[str]:
    """A warning, if one of them matters."""
    if (share := own_errors.max(initial=0)) < _MATTERS:
        return []
    amount = f"about {(1 + share) ** 0.5 - 1:.0%} wider" if share < 3 else "over twice as wide"
    return [
        "The fitted record is short for this: with the error of its parameters and removed terms, some bands would be "
        f"{amount}. Fit a longer record, remove fewer terms, or predict less far ahead."
    ]


def _doubts(found: Conditioned, values: int) -> list[str]:
    doubts = [] if found.converged else [_UNCONVERGED]
    if found.roughness and abs(np.log(found.roughness)) > max(np.log(_ROUGH), 5 * np.sqrt(2 / values)):
        way = "narrow" if found.roughness > 1 else "wide"
        doubts.append(
            f"The values stray from what their neighbours predict by {found.roughness**0.5:.2g} times as much as the "
            f"model expects, so the bands may be too {way}, above all in gaps. Check them with `estimate --holdout`. A "
            "fit with more `modes`, with `observation_noise`, or to more recent data may do better."
        )
    return doubts
