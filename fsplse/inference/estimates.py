"""A record's estimates. Plain modes pass through the same `Fitter` as simulated ones.

Other values have the likelihood of `estimators.likelihood.measured`. An estimator that cannot be told how they were
measured gets that fit's H and σ, and its interval is widened to hold that fit's.
"""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fsplse.estimators.contract import ROBUST, WALD, Estimator, Settings, Task
from fsplse.estimators.estimates import FAILED, Estimates
from fsplse.estimators.fitter import Fitter, Results
from fsplse.estimators.known import Known, known_of
from fsplse.estimators.likelihood.measured.fit import Peaks, locate
from fsplse.estimators.likelihood.measured.record import UnfitError
from fsplse.estimators.likelihood.measured.runs import enter, view_of
from fsplse.estimators.likelihood.plain.fit import WhittleFit, WhittleFits
from fsplse.estimators.likelihood.plain.periodogram import bands
from fsplse.estimators.likelihood.whittle import Whittle
from fsplse.estimators.registry import ESTIMATORS, UnknownEstimatorError, choose
from fsplse.inference.assumptions import MEASURING_KEYS
from fsplse.inference.checks.aliasing import unaliased
from fsplse.inference.options import Request
from fsplse.inference.series import FittedSeries
from fsplse.keys.per_mode import PerMode
from fsplse.model.design import Design
from fsplse.model.model import Model
from fsplse.model.observations import Observations
from fsplse.numerics import Array
from fsplse.sampling.designs import design_for
from fsplse.scenario.keys.study import StudyKeys
from fsplse.scenario.scenario import Scenario


class PointAndInterval(NamedTuple):
    estimate: float
    low: float
    high: float


Estimated = dict[str, PointAndInterval]  # by parameter


def fullest(fits: WhittleFits) -> WhittleFit:
    """The fit at the most modes."""
    return fits.at(int(fits.task.counts[-1]))


def rates_at(known: Known, values: Mapping[str, float]) -> Array:
    """The modes' rates, at these values of the unknowns."""
    return np.array([values[name] for name in known.drift_names]) @ known.design + known.beta


class SomeEstimates(NamedTuple):
    """Some estimators' results, at some numbers of modes."""

    results: Results
    counts: Array
    remark: str = ""  # for the rows of the drift parameters


class RecordEstimates(NamedTuple):
    estimators: tuple[Estimator, ...]  # those that were asked for
    parts: list[SomeEstimates]  # with the likelihood's, whether or not it was
    own: dict[str, Estimates]  # the likelihood's, by parameter
    plain_fits: WhittleFits | None

    @property
    def estimated(self) -> Estimated:
        """The likelihood's, at the most modes; nothing if it failed."""
        own = self.own
        if any(each.status[-1, 0] == FAILED for each in own.values()):
            return {}
        return {
            n: PointAndInterval(*(float(v[-1, 0]) for v in (e.estimate, e.ci_low, e.ci_high))) for n, e in own.items()
        }

    @property
    def values(self) -> dict[str, float]:
        """Without their intervals."""
        return {name: each.estimate for name, each in self.estimated.items()}


def settings_of(request: Request) -> Settings:
    """There are always intervals, as the checks need them."""
    given = request.given
    confidence = given[StudyKeys.confidence] or StudyKeys.confidence.default
    return Settings(
        confidence, given[Scenario.noise_fit], request.sigma_per_mode, request.removal.centres, request.interval_method
    )


def _design(values: Array) -> Design:
    return design_for({Design.steps.name: values.shape[1] - 1})


def _task(known: Known, values: Array, step: float, counts: Array, request: Request) -> Task:
    span, steps = step * (values.shape[1] - 1), values.shape[1] - 1 + known.model.averaged
    known = known.with_keys({Scenario.horizon.name: step * steps, Design.steps.name: steps, Design.dt.name: step})
    return Task(known, _design(values), span, counts, settings_of(request))


def _chosen(request: Request, known: Known, design: Design) -> tuple[Estimator, ...]:
    names = request.given[StudyKeys.estimators].names
    try:
        applying, obstacles = choose(names, request.plugins, known, design, truth_known=False)
    except UnknownEstimatorError as error:
        raise request.given.error("estimators", str(error)) from None
    for name, obstacle in obstacles.items():
        if names:
            raise request.given.error("estimators", f"`{name}` {obstacle}. Remove it.")
    return applying


def of_plain_modes(
    model: Model, values: Array, step: float, counts: Array, request: Request, method: str
) -> RecordEstimates:
    """Complete, instant and exact values, shaped (mode, time). `method` is that of the intervals."""
    task = _task(known_of(model, np.arange(counts[-1])), values, step, counts, request)
    task = replace(task, settings=replace(task.settings, interval_method=method))
    estimators = _chosen(request, task.known, task.design)
    observations = Observations.from_paths(np.ascontiguousarray(values[: counts[-1]]), task.horizon)
    results, work = Fitter(task).fit(dict.fromkeys([*estimators, ESTIMATORS[Whittle.name]]), observations)
    own = {name: results[Whittle.name, name] for name in model.unknown}
    for estimator in estimators if method == ROBUST else ():
        for name in model.drift_names * estimator.plugs_in_noise:
            _widen(results[estimator.name, name], own[name])
    return RecordEstimates(estimators, [SomeEstimates(results, counts)], own, work[WhittleFits])


def _widen(estimates: Estimates, others: Estimates) -> None:
    """So that their intervals hold the others'."""
    for name, wider in ("std_error", np.fmax), ("ci_low", np.fmin), ("ci_high", np.fmax):
        own = getattr(estimates, name)
        wider(own, getattr(others, name), out=own, where=estimates.status != FAILED)


def rough_part(found: Peaks, count: int, request: Request) -> SomeEstimates:
    """A fit with Wald's intervals, for a plot."""
    results = {name: Estimates(1, 1) for name in found.values}
    enter(lambda: found, results, 0, 0, replace(settings_of(request), interval_method=WALD))
    return SomeEstimates({(Whittle.name, name): each for name, each in results.items()}, np.array([count]))


class MeasuredEstimates:
    """Any other values. Making it refuses an estimator that does not apply."""

    def __init__(self, series: FittedSeries, step: float, counts: Array, request: Request) -> None:
        self._series, self._step, self._counts, self._request = series, step, counts, request
        model, self._modes, design = series.model, series.modes, _design(series.values)
        self._known = known_of(replace(model, has_modes=self._modes is not None), np.arange(counts[-1]))
        self._estimators = _chosen(request, self._known, design)
        declared = any(key in request.given.sweeps for key in MEASURING_KEYS)
        if self._modes is not None and not (declared or model.measured_names):  # The user may take them for plain.
            bare = Model(model.equation, model.unknown, model.hurst, model.sigma)
            self._estimators = _chosen(request, self._known.measured(bare), design)

    def outcome(self, found: Peaks | UnfitError, settings: Settings) -> RecordEstimates:
        """Given the likelihood's peaks at the most modes, or why there are none."""
        own = {name: Estimates(len(self._counts), 1) for name in self._known.unknown}
        for row, count in enumerate(self._counts.tolist()):
            enter(partial(self._located, count, found), own, row, 0, settings)
        parts = []
        for estimator in dict.fromkeys([*self._estimators, ESTIMATORS[Whittle.name]]):
            if estimator.fits_any_design:
                parts.append(SomeEstimates({(estimator.name, name): each for name, each in own.items()}, self._counts))
            else:
                parts += [self._other(estimator, own, row) for row in range(len(self._counts))]
        return RecordEstimates(self._estimators, parts, own, None)

    def _located(self, count: int, fullest: Peaks | UnfitError) -> Peaks:
        if count < self._counts[-1]:
            values = self._series.first(count)
            return locate(view_of(self._known.model, self._step, values.shape[1] - 1, count), values)
        if isinstance(fullest, UnfitError):
            raise fullest
        return fullest

    def _other(self, estimator: Estimator, own: dict[str, Estimates], row: int) -> SomeEstimates:
        series, model, modes = self._series, self._series.model, self._modes
        fitted = {name: Estimates.joined([each], np.array([row])) for name, each in own.items()}
        values = {name: each.estimate.item() for name, each in fitted.items()}
        hurst, count = model.hurst or values["hurst"], self._counts[row]
        if series.projection and modes is not None:
            most = unaliased(series.projection, np.nan_to_num(hurst, nan=0.5), model)
            count = min(count, len(modes) if StudyKeys.modes in self._request.given else most)
        counts = np.array([count])
        if not estimator.plugs_in_noise:
            task = _task(self._known.first(count), series.values, self._step, counts, self._request)
            return SomeEstimates(Fitter(task).fit([estimator], self._observations(count, task.horizon)).results, counts)
        results = {(estimator.name, name): deepcopy(each) for name, each in fitted.items()}
        if any(each.status.item() == FAILED for each in fitted.values()):
            return SomeEstimates(results, counts)
        sigma = model.sigma or PerMode(values["sigma"])
        known = known_of(model.with_known(hurst=hurst, sigma=sigma), np.arange(count))
        task = _task(known, series.values, self._step, counts, self._request)
        observations = self._observations(count, task.horizon)
        observations = replace(observations, energy=observations.energy + self._removed_energy(task.known, values))
        for key, each in Fitter(task).fit([estimator], observations).results.items():
            _widen(each, results[key])
            results[key] = each
        ignored = " or ".join(["aliasing"] * bool(series.sites) + model.departures) or "this design"
        return SomeEstimates(
            results, counts, f"it cannot be told of {ignored}, so its interval also holds `{Whittle.name}`'s"
        )

    def _observations(self, count: int, horizon: float) -> Observations:
        series, none = self._series, np.zeros((1, 0))
        if not series.sites:
            return Observations.from_paths(series.values[:count], horizon)
        if self._modes is None:
            return Observations(none, none, none, horizon, values=series.values[None])
        return replace(Observations.from_paths(self._modes[:count], horizon), values=series.values[None])

    def _removed_energy(self, known: Known, values: dict[str, float]) -> Array:
        """What a trend and a season take of each mode's ∫x² dt: h·Σⱼ hⱼ·f(ωⱼ), where frequency j loses the share hⱼ."""
        terms, step, steps = self._series.model.removed, self._step, self._series.values.shape[1] - 1
        if terms.is_mean:
            return np.zeros(1)
        assert known.hurst is not None and known.sigma is not None
        grouping, decay = bands(steps, True), rates_at(known, values) * step
        shares = grouping.average((np.abs(np.fft.rfft(terms.basis(steps), axis=0)) ** 2).sum(axis=1) / steps)
        phi = np.exp(-decay)[:, None]
        gain = (1 - phi) ** 2 + 2 * phi * (1 - np.cos(grouping.frequencies))
        spectra = grouping.expected(decay[None], np.array([known.hurst]))[0] / gain
        return known.sigma**2 * step ** (2 * known.hurst + 1) * (spectra @ (grouping.weights * shares))
