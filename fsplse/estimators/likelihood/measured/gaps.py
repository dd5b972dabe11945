"""Missing values, by filling them with draws from their law given the rest, refitting, and repeating.

With A the map from values to the transforms z, the likelihood gives the values the precision Q = 2·Re(AᴴF⁻¹A). Then

    missing | observed  =  Q_mm⁻¹(ξ − Q_mo·observed),    where ξ = √2·Re(AᴴF^(−½)ε) has the covariance Q.

The normals ε are the same in every round, so the rounds settle. The information J is that of complete values less the
variance of the score over such draws (Louis's formula). The fit's mean score is over only a few pairs of draws, and so
has a variance V of its own. The estimates' covariance is J⁻¹(J + V)J⁻¹.

With m gaps, the observed values' log likelihood is that of the record filled with their means, less ½·log det(Q_mm/2π).
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy  # Its `linalg` loads on first use.

from fsplse.estimators.likelihood.measured.objective import Objective
from fsplse.estimators.likelihood.measured.record import FilteredRecord
from fsplse.estimators.likelihood.measured.search import Peak, climb, distinct, find_peaks, rough_peak
from fsplse.estimators.likelihood.measured.views.contract import CAPPED
from fsplse.numerics import Array
from fsplse.numerics.descent import newton_step, updated
from fsplse.numerics.matrices import conjugate_gradients, floored_inverse, within

MOST_GAPS = 5000  # for a determinant
_PAIRS = 4  # of antithetic draws, in a batch
_MOST_DRAWN_VALUES = 2**22  # at once, unless one batch has more
_MOST_ROUNDS = 40
_SETTLED = 2e-3  # a fall in L
_TOLERANCE = 1e-4  # of the solves
_LEAST_KEPT = 0.02  # share of the information


def peaks_with_gaps(record: FilteredRecord) -> list[Peak]:
    """Of the record once it is completed by draws at the highest."""
    if len(record.draws) == 1:  # The gaps hold straight lines, and not yet the draws of another model.
        _fill(record, record.objective(record.view, record.view.rough()), rough_peak(record).point)
    best, *others = find_peaks(record)
    for _ in range(3):
        settled, converged = _settle(record, best)
        peaks = distinct(record, [climb(record, point) for point in (settled, *(other.point for other in others))])
        if CAPPED in best.resolution.shortcomings:  # L is too rough there to settle, and the user is told so.
            return peaks
        # Straight lines across the gaps can put the drift at 0, where L is flat and no climb leaves.
        if not all(record.coordinates.values(settled)[name] for name in record.view.model.drift_names):
            peaks = distinct(record, [*peaks, *find_peaks(record)])
        gap, (best, *others) = peaks[0].point - settled, peaks
        if gap @ best.local.curvature[0] @ gap < 0.2:
            break
    return [best._replace(converged=best.converged and converged), *others]


def information_with_gaps(record: FilteredRecord, peak: Peak) -> tuple[Array, bool]:
    """The inverse of the estimates' covariance, and whether the solves for the draws converged."""
    objective, complete = record.objective(record.view, peak.resolution), peak.local.curvature[0]
    weights, filler = objective.score_weights(peak.point), _Filler(record, objective, peak.point)
    draws = (draw for _ in range(_batches_for_variance(record)) for draw in filler.draws())
    periodograms = (record.periodogram(record.view, objective.covariance, draw[None]) for draw in draws)
    scores = np.array([objective.algebra.traces(weights, each[None])[:, 0] for each in periodograms])
    observed = within(complete - np.cov(scores.T).reshape(complete.shape), complete, _LEAST_KEPT)
    pairs = scores.reshape(-1, 2, _PAIRS, len(complete)).mean(axis=1).reshape(-1, len(complete))
    with_draws = observed + np.cov(pairs.T).reshape(complete.shape) / _pairs_for_the_fit(record)
    return observed @ floored_inverse(with_draws[None])[0] @ observed, filler.converged


def log_likelihood(record: FilteredRecord, peak: Peak) -> float:
    """Of the observed values. With gaps it is NaN unless they are few enough, and every pattern is kept."""
    objective = record.objective(record.view, peak.resolution)
    constant = objective.covariance.size * record.bands.weights.sum() * np.log(2 * np.pi)
    if not record.has_gaps:
        return -peak.value - constant
    if record.missing.sum() > MOST_GAPS or objective.covariance.size < len(record.view.series):
        return np.nan
    filler = _Filler(record, objective, peak.point)
    objective.observed = record.periodogram(record.view, objective.covariance, filler.draws(1).mean(axis=0)[None])
    value, _ = objective.value_of(objective.expected(record.coordinates.values(peak.point)))
    return -value - constant - filler.log_determinant() / 2


def _odds_of_a_gap(record: FilteredRecord) -> float:
    share = record.missing[record.view.series].mean()
    return share / (1 - share)


def _pairs_for_the_fit(record: FilteredRecord) -> int:
    """V/J is about the odds over the pairs. In a small record, a large V can send the rounds astray."""
    affordable = max(_MOST_DRAWN_VALUES // (2 * record.missing.size), _PAIRS)
    return min(int(np.clip(8 * _odds_of_a_gap(record), _PAIRS, 128)), affordable)


def _batches_for_variance(record: FilteredRecord) -> int:
    """J is a difference, whose relative error grows with the odds. This keeps a standard error's near 6%."""
    return int(np.clip(32 * _odds_of_a_gap(record) ** 2, 8, 128))


def _fill(record: FilteredRecord, objective: Objective, point: Array) -> None:
    record.complete(_Filler(record, objective, point).draws(_pairs_for_the_fit(record)))
    objective.observed = record.observed(record.view, objective.covariance)


def _settle(record: FilteredRecord, peak: Peak) -> tuple[Array, bool]:
    """The point whose own draws give it a gradient of 0. Secant updates learn how much information the gaps cost."""
    objective, point, before = record.objective(record.view, peak.resolution), peak.point, None
    complete = curvature = peak.local.curvature[0]
    for _ in range(_MOST_ROUNDS):
        try:
            _fill(record, objective, point)
        except np.linalg.LinAlgError:
            if before is None:
                raise
            point = (point + before.point[0]) / 2  # The step has left the values that have a likelihood.
            continue
        local = objective.local(point, objective.covariance.is_cheap)
        complete = local.curvature[0] if objective.covariance.is_cheap else complete
        if before is not None:
            curvature = updated(curvature[None], local.point - before.point, local.gradient - before.gradient)[0]
        curvature = within(curvature, complete, 0.15, 2.0)
        held = np.zeros((1, len(point)), dtype=bool)
        (step,) = newton_step(objective, local._replace(curvature=curvature[None]), held)
        if -step @ local.gradient[0] / 2 < _SETTLED:
            return point, True
        step /= max(2 * np.abs(step / objective.stride).max(), 1)
        before, point = local, np.clip(point + step, objective.lower, objective.upper)
    return peak.point if before is None else before.point[0], False


class _Filler:
    """Arrays are shaped (series, draw, time or frequency)."""

    def __init__(self, record: FilteredRecord, objective: Objective, point: Array) -> None:
        self._record, self._covariance, bands = record, objective.covariance.with_every_channel(), record.bands
        self._values, self._missing = record.filled[record.view.series], record.missing[record.view.series]
        self._phi, self._generator = np.reshape(record.phi, (-1, 1, 1)), np.random.default_rng(record.seed)
        self._inverse = self._covariance.algebra.invert(
            replace(objective, covariance=self._covariance).expected(objective.coordinates.values(point))
        )[0]
        self._root = np.sqrt(self._inverse) if self._inverse.ndim == 2 else np.linalg.cholesky(self._inverse)
        # Frequency π has half a frequency's weight, and borrows the last band's law.
        self._slices = [*bands.slices[:-1], slice(bands.slices[-1].start, None)]
        self._halves = np.where(bands.angles > np.pi * (1 - 1e-9), np.sqrt(0.5), 1)
        self.converged = True  # every solve so far
        self._rough = np.zeros(len(bands))  # the precision of what the patterns leave out, taken as white in space
        if (patterns := self._covariance.patterns) is not None:
            z = self._transform(np.moveaxis(record.draws[:, record.view.series], 0, 1))
            power = (
                (np.abs(z - np.tensordot(patterns, np.tensordot(patterns.T, z, 1), 1)) ** 2).sum(axis=0).mean(axis=0)
            )
            self._rough = np.array([(len(z) - self._covariance.size) / power[band].mean() for band in self._slices])

    def _transform(self, values: Array) -> Array:
        return self._record.bands.transform(self._covariance.to_channels(values), self._phi) * self._halves

    def _at_gaps(self, z: Array) -> Array:
        """Re Aᴴz, shaped (draw, gap)."""
        values = self._covariance.from_channels(self._record.bands.transposed(z * self._halves, self._phi)).real
        return np.moveaxis(values, 1, 0)[:, self._missing]

    def _times(self, matrices: Array, rough: Array, z: Array) -> Array:
        patterns, result = self._covariance.patterns, np.zeros_like(z)
        if patterns is None and matrices.ndim == 2:  # Independent patterns need no loop over the bands.
            first, *_ = edges = [band.start for band in self._slices] + [z.shape[-1]]
            result[..., first:] = np.repeat(matrices, np.diff(edges), axis=0).T[:, None] * z[..., first:]
            return result
        kept = z if patterns is None else np.tensordot(patterns.T, z, 1)
        for band, matrix, own in zip(self._slices, matrices, rough, strict=True):
            part = kept[..., band]
            pushed = matrix[:, None, None] * part if matrix.ndim == 1 else np.tensordot(matrix, part, 1)
            result[..., band] = (
                pushed if patterns is None else np.tensordot(patterns, pushed - own * part, 1) + own * z[..., band]
            )
        return result

    def _precision(self, values: Array) -> Array:
        return 2 * self._at_gaps(self._times(self._inverse, self._rough, self._transform(values)))

    def _spread(self, gaps: Array) -> Array:
        values = np.zeros((len(gaps), *self._missing.shape))
        values[:, self._missing] = gaps
        return np.moveaxis(values, 0, 1)

    @cached_property
    def _preconditioner(self) -> Array:
        """The Cholesky factor that Q_mm would have if the filtered series were white. Long gaps need it."""
        precisions = self._covariance.algebra.diagonal(self._inverse).real.mean(axis=0)
        alike = len(precisions) != len(self._values) or (self._inverse.ndim == 2 and not self._record.view.own_filters)
        series, times = np.nonzero(self._missing)
        scale, phi = (
            np.broadcast_to(own.mean() if alike else own.ravel(), len(self._values))[series]
            for own in (precisions, self._phi)
        )
        follows = (np.diff(series, prepend=-1) == 0) & (np.diff(times, prepend=0) == 1)
        return scipy.linalg.cholesky_banded(scale * np.array([-phi * follows, 1 + phi * phi]), check_finite=False)

    def _solved(self, right: Array) -> Array:
        """Q_mm⁻¹·right."""
        solved, converged = conjugate_gradients(
            lambda x, _: self._precision(self._spread(x)),
            lambda x, _: scipy.linalg.cho_solve_banded((self._preconditioner, False), x.T, check_finite=False).T,
            right,
            _TOLERANCE,
        )
        self.converged &= bool(converged.all())
        return solved

    @cached_property
    def _mean(self) -> Array:
        return self._values[self._missing] - self._solved(self._precision(self._values[:, None]))

    def log_determinant(self) -> float:
        """Of Q_mm/2π."""
        units = np.array_split(
            np.eye(gaps := self._missing.sum()), min(gaps * self._missing.size // _MOST_DRAWN_VALUES + 1, gaps)
        )
        precision = np.vstack([self._precision(self._spread(some)) for some in units])
        return 2 * float(np.log(np.linalg.cholesky(precision / (2 * np.pi)).diagonal()).sum())

    def draws(self, pairs: int = _PAIRS) -> Array:
        """The next antithetic pairs of whole records, shaped (draw, site or mode, time)."""
        record, (rows, times) = self._record, np.nonzero(self._missing)
        normals = self._generator.standard_normal((len(self._values), pairs, 2 * len(self._halves))).view(complex)
        deviations = self._solved(np.sqrt(2) * self._at_gaps(self._times(self._root, np.sqrt(self._rough), normals)))
        draws = np.repeat(record.filled[None], 2 * pairs, axis=0)
        draws[:, record.view.series[rows], times] = self._mean + np.vstack([deviations, -deviations])
        return draws
