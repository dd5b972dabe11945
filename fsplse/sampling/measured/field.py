"""A field's exact values at sites, y(t) = σh^H·Σₖ qₖEₖxₖ(t), where xₖ has unit noise and the rate mₖh. See `plan`.

Complex modes are drawn independent of each other, and the field is √2 times the real part of their sum.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from fsplse.covariance.box.basis import complex_start
from fsplse.covariance.box.resolution import tail_for
from fsplse.covariance.sums import FoldedSum, MatrixSum
from fsplse.fou.measured.lags import few_lags, mean_with_start, step_mean, value_covariance
from fsplse.fou.stationary import covariance
from fsplse.model.medium import squares
from fsplse.numerics import Array
from fsplse.sampling.measured.plan import FieldPlan
from fsplse.sampling.measured.single import Normals, SingleModes, decay_of_start
from fsplse.sampling.measured.summed import StartMoments, SummedSeries

_AT_ONCE = 4096  # modes whose covariances are computed together


class FieldLaw:
    """`start` holds the first real modes' x(0); it is not read if the plan's start is stationary."""

    def __init__(self, plan: FieldPlan, sigma: float, start: Array) -> None:
        self._plan, room, layout, lattice = plan, plan.room, plan.layout, plan.lattice
        numbers, tail = room.numbers_below(plan.cutoff), tail_for(plan.medium, layout, plan.cutoff, plan.medium.turns)
        self._sum = FoldedSum(lattice, numbers, tail) if lattice else MatrixSum(room, layout, numbers, tail)
        self._gain = sigma * plan.step**plan.hurst * np.exp(layout.sites @ room.tilt * bool(lattice))[:, None]
        rates, levels = plan.medium.rates(self._sum.waves) * plan.step, plan.medium.levels(self._sum.waves)
        slow, omitted = np.zeros((2, len(rates)), dtype=bool)
        omitted[: len(numbers)] = squares(numbers * room.units) < plan.omitted**2
        slow[: len(numbers)] = squares(numbers * room.units) < plan.slow_cutoff**2
        self._summed = self._sum_of(rates, ~(slow | omitted), levels**2)

        # A wave and its opposite give fields of the same law, so one of them is drawn at twice the variance.
        leading = np.take_along_axis(numbers, (numbers != 0).argmax(axis=1)[:, None], axis=1)[:, 0]
        drawn = np.flatnonzero((slow & ~omitted)[: len(numbers)] & (leading >= 0))
        weights = levels[drawn] * np.sqrt(1 + room.is_periodic * (leading[drawn] > 0)) / np.sqrt(2 - room.is_periodic)
        if lattice:
            self._shapes = (lattice.amplitudes(numbers[drawn]) * weights).tocsc()
        else:
            self._shapes = room.shapes(numbers[drawn], layout) * weights
        own_rates = rates[drawn].astype(complex) if room.is_periodic else rates[drawn]
        self._singles = SingleModes(own_rates, plan.hurst, plan.steps, plan.averaged, plan.stationary)
        self._mean = 0.0 if plan.stationary or not start.any() else _mean_field(plan, start)

    def _sum_of(self, rates: Array, summed: Array, weights: Array) -> SummedSeries:
        plan, hurst, times = self._plan, self._plan.hurst, self._plan.steps + 1 - self._plan.averaged
        distinct, which = np.unique(rates[summed], return_inverse=True)
        slowest = distinct.real.min()
        few = few_lags(fft.next_fast_len(max(times, int(64 / slowest), 16)) + 1, slowest, hurst)
        stretch = self._sum.stretch(plan.medium.smoothness(hurst, plan.averaged))

        def total(each: Callable[[Array], Array], unending: slice = slice(0)) -> Array:
            """Over all the modes, shaped (column, group, member, member). Some columns go on past the tail's nodes."""
            values = np.vstack([each(piece) for piece in np.array_split(distinct, len(distinct) // _AT_ONCE + 1)])
            whole = np.zeros((len(rates), values.shape[1]), dtype=values.dtype)
            whole[summed] = values[which] * weights[summed, None]
            whole[:, unending] *= stretch[:, None]
            return self._sum(whole).T[..., None, None] if plan.lattice else self._sum(whole)[:, None]

        def with_start(lags: Array) -> Array:
            return few.to_all(total(lambda m: step_mean(m).conj()[:, None] * mean_with_start(m, lags, hurst)))

        start = None
        if plan.averaged and not plan.stationary:
            variance = total(lambda m: (np.abs(step_mean(m)) ** 2 * covariance(m, np.zeros(1), hurst))[:, None])
            start = StartMoments(with_start(1 + few.nodes), with_start(1 - few.nodes), variance[0])
        unending = slice(None if plan.averaged else 1)  # The finest modes' instants are white in time.
        covariances = total(lambda m: value_covariance(m, few.nodes, hurst, plan.averaged), unending)
        return SummedSeries(few.to_all(covariances), times, start, hurst)

    def values(self, normals: Normals) -> Array:
        """Shaped (run, site, time)."""
        plan, series = self._plan, self._summed.paths(normals)
        if not plan.room.is_periodic:
            series = series.real.copy()
        if not plan.stationary and not plan.averaged:
            series[..., 0] = 0
        for modes, paths in self._singles.paths(normals):
            shapes = self._shapes[:, modes]
            for own, path in zip(series, paths, strict=True):
                own += shapes @ path
        if plan.lattice:
            series = np.moveaxis(plan.lattice.to_sites(np.moveaxis(series, 1, 0)), 0, 1)
        return np.sqrt(2) * self._gain * series.real + self._mean


def _mean_field(plan: FieldPlan, start: Array) -> Array:
    numbers, amounts = complex_start(plan.medium.box, start)
    decaying = decay_of_start(
        plan.medium.rates(numbers * plan.room.units) * plan.step, amounts, plan.steps, plan.averaged
    )
    return (plan.room.shapes(numbers, plan.layout) @ decaying).real
