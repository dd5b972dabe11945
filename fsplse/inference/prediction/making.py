"""From a record's fit to its `Forecaster`.

The likelihood is blind to a constant. So where nothing was removed, the mean is 0 only if the record allows that.
"""

from dataclasses import replace

import numpy as np

from fsplse.errors import InputError, Remarks
from fsplse.estimators.likelihood.measured.fit import Peaks
from fsplse.fou.measured.lags import value_covariance
from fsplse.inference.estimates import fullest
from fsplse.inference.fit import RecordFit
from fsplse.inference.prediction.forecaster import Evidence, Forecaster, ModalGrid
from fsplse.inference.prediction.law import FittedLaw
from fsplse.inference.prediction.mean import FittedMean, least_known
from fsplse.inference.terms.removal import Removed
from fsplse.keys.per_mode import PerMode
from fsplse.model.domains.box import Box
from fsplse.model.layout import Layout
from fsplse.model.parameters import HURST, OBSERVATION_HURST, OBSERVATION_NOISE, SIGMA
from fsplse.model.support import support_of
from fsplse.numerics import Array
from fsplse.readers.labels import key_of, labels_of
from fsplse.readers.record import Record
from fsplse.readers.space.sites import Sites, filling
from fsplse.sampling.sites import CELL, FieldAtSites
from fsplse.scenario.sweeps import listed_modes

_TESTED = 8  # series, of those whose means are largest
_LARGE_START = 5.0  # standard deviations
_LEVELLED = "The values do not vary about 0, so each series' own mean was taken as its level, as --remove mean does."
_TRANSIENT = (
    "The record begins far from its later level, and the predictions take it as stationary. They may be wrong while "
    "that start decays. Cut it away with --select time=LOW:HIGH."
)


def forecaster_of(fit: RecordFit) -> tuple[Forecaster, Remarks]:
    """Raises InputError if the fit has no estimates."""
    if not (fit.found and fit.outcome.estimated):
        raise InputError(f"{fit.record.source}: nothing can be predicted, as the likelihood gave no estimates.")
    record, series, law = fit.record, fit.series, _law(fit, fit.found)
    box, sites = law.model.equation.domain, series.sites
    if series.grid and isinstance(box, Box):
        sites = filling(series.grid, box.boundary)
    predicted, axes = _series_at(record, sites) if sites else (np.arange(law.count), ())
    predicted = predicted if series.used is None else predicted[series.used]
    whole = record.values.reshape(len(record.values), -1).T
    values, (memory, level, remarks) = whole[predicted], _memory_and_level(fit, fit.found)
    mean, grid = _mean(fit, values, level), None
    if sites and series.grid and isinstance(box, Box):
        covariates = fit.request.removal.covariates
        columns = mean.columns(np.arange(mean.times), covariates.values if covariates else None)
        grid = _modal_grid(fit, sites, box, law.count, values - mean.coefficients @ columns)
    left_out = np.setdiff1d(np.flatnonzero(~np.isnan(whole).all(axis=1)), predicted)
    evidence = Evidence(len(fit.model.unknown), int((~np.isnan(series.values[: fit.count])).sum()), memory)
    labels = labels_of(record).take(np.append(predicted, left_out))
    return Forecaster(law, mean, labels, axes, record.clock.timeline, record.unit, evidence, grid), remarks


def _law(fit: RecordFit, found: Peaks) -> FittedLaw:
    """It covers the modes that were not fitted too, as far as the model gives them rates and noise levels."""
    model, values, series, sigma = fit.model, fit.outcome.values, fit.series, fit.model.sigma
    count = max(series.usual, fit.count) if series.grid else len(series.values)
    count = min([count, *listed_modes(fit.request.given).values()])
    if fit.request.sigma_per_mode and fit.outcome.plain_fits:
        sigma, count = PerMode(values=tuple(fullest(fit.outcome.plain_fits).sigma.ravel().tolist())), fit.count
    known = replace(
        model,
        equation=found.record.view.equation(values),
        unknown=(),
        hurst=model.hurst or values[HURST.name],
        sigma=sigma or PerMode(values[SIGMA.name]),
        noise=values.get(OBSERVATION_NOISE.name, model.noise),
        noise_hurst=values.get(OBSERVATION_HURST.name, model.noise_hurst),
    )
    resolution = found.peaks[0].resolution.of_space()
    law = FittedLaw(known, fit.record.step.size, count, resolution, fit.request.removal.cumulate)
    if not resolution.margins:
        return law
    return replace(law, resolution=law.view.resolution({}).of_space()._replace(whole_tail=resolution.whole_tail))


def _series_at(record: Record, sites: Sites) -> tuple[Array, tuple[str, ...]]:
    """Each site's number among the record's series, and the keys of the sites' axes as the file has them."""
    places = [[own.name for own in record.axes].index(axis.name) for axis in sites.axes]
    keys = tuple(key_of(record.filed.axes[i]) for i in places)
    if record.scattered:
        return np.arange(len(sites.positions)), keys
    index = [np.zeros(len(sites.positions), dtype=int)] * len(record.axes)
    for place, axis in zip(places, sites.axes, strict=True):
        distinct, which = np.unique(axis.points, return_inverse=True)
        gaps = distinct[:, None] - record.axes[place].points
        gaps = (gaps + 180) % 360 - 180 if record.axes[place].is_longitude else gaps
        index[place] = np.abs(gaps).argmin(axis=1)[which]
    return np.ravel_multi_index(index, record.values.shape[1:]), keys


def _memory_and_level(fit: RecordFit, found: Peaks) -> tuple[float, slice | None, Remarks]:
    """The steps that count as one independent value; the times that give the mean, unless that is 0; and remarks."""
    view, objective, centres = found.record.view, found.objective(), fit.request.removal.centres
    own = view.read(found.record.filled)
    later = own[:, own.shape[1] // 2 :]
    is_far = (np.abs(own[:, 0] - later.mean(axis=1)) > _LARGE_START * later.std(axis=1)) & (own[:, 0] != 0)
    is_transient = not fit.model.stationary and is_far.any() and not fit.request.removal.cumulate
    own = later if is_transient else own
    means, times = own.mean(axis=1), own.shape[1]
    tested = np.argsort(-np.abs(means) / (own.std(axis=1) + 1e-300))[:_TESTED]
    laws, mixes = view.laws(found.values, objective.covariance), np.zeros((len(own), len(tested)))
    mixes[tested, np.arange(len(tested))] = 1
    shares = view.shares(mixes, found.peaks[0].resolution, laws.tilt)
    rates = np.where(laws.rates.real < 1e30, laws.rates, 1e30) + 1e-5 / times

    def variances(steps: int, averaged: bool) -> Array:
        modes = value_covariance(rates * steps, np.zeros(1), laws.hurst, averaged)[:, 0].real
        errors = laws.noise_variance * steps ** (2 * laws.noise_hurst - 2)
        return (laws.levels * modes * steps ** (2 * laws.hurst)) @ shares + errors

    of_one = variances(1, fit.model.averaged)
    of_means = np.maximum(variances(times, True), of_one / times)
    is_offset = np.abs(means[tested]) > (np.sqrt(2 * np.log(len(own))) + 3.5) * np.sqrt(of_means)
    if is_transient:  # What is still decaying is no level.
        is_offset &= np.abs(own[tested, times // 2 :].mean(axis=1) - means[tested]) < 0.05 * np.abs(means[tested])
    level = slice(None) if centres else slice(-times, None) if is_offset.any() else None
    remarks = Remarks([_LEVELLED] * bool(level and not centres), [_TRANSIENT] * bool(is_transient))
    return float(np.median(times * of_means / of_one)), level, remarks


def _mean(fit: RecordFit, values: Array, level: slice | None) -> FittedMean:
    terms, covariates = Removed(fit.record, fit.request.removal).of_values, fit.request.removal.covariates
    own = zip(covariates.names, covariates.values, strict=True) if covariates else ()
    coefficients = terms.coefficients(values[:, level]) if level else np.zeros((len(values), 1))
    return FittedMean(
        replace(terms, covariates=()),
        values.shape[1],
        {name: (float(x.mean()), float(x.std())) for name, x in own},
        coefficients,
        least_known(terms.columns(values.shape[1]), ~np.isnan(values)),
    )


def _modal_grid(fit: RecordFit, sites: Sites, box: Box, count: int, anomalies: Array) -> ModalGrid:
    assert fit.series.grid
    sides = np.array([side.length / side.cells for side in fit.series.grid.sides])
    support = support_of(sides * (fit.request.given[FieldAtSites.support] == CELL))
    # The modes of a periodic box begin at its first point.
    grid = ModalGrid(Layout(sites.positions - sides / 2 * (box.boundary == "periodic"), support), np.zeros(0))
    shapes = grid.shapes(box, count)
    return grid._replace(rest=np.nanmean((anomalies - shapes @ grid.modes(box, shapes, anomalies)) ** 2, axis=1))
