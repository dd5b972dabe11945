"""A field's exact values at sites, y(t) = σh^H·Σₖ qₖEₖxₖ(t), where xₖ has unit noise and the rate mₖh. See `plan`.

Complex modes are drawn independent of each other, and the field is √2 times the real part of their sum.
"""

import numpy as np
from scipy import fft

from fsplse.fou.measured.lags import few_lags, mean_with_start, step_mean, value_covariance
from fsplse.model.domains.box import Box
from fsplse.model.space.medium import squares
from fsplse.model.space.modes import complex_start
from fsplse.model.space.resolution import tail_for
from fsplse.model.space.sums import FoldedSum, MatrixSum
from fsplse.numerics import Array
from fsplse.sampling.measured.plan import Plan
from fsplse.sampling.measured.single import Normals, SingleModes, decay_of_start
from fsplse.sampling.measured.summed import StartMoments, SummedSeries

_AT_ONCE = 4096  # modes whose covariances are computed together


class FieldLaw:
    """`start` holds the first real modes' x(0); it is not read if the plan's start is stationary."""

    def __init__(self, plan: Plan, sigma: float, start: Array) -> None:
        self._plan, room, layout, lattice = plan, plan.room, plan.layout, plan.lattice
        numbers, tail = room.numbers_below(plan.cutoff), tail_for(plan.medium, layout, plan.cutoff, plan.medium.turns)
        self._sum = FoldedSum(lattice, numbers, tail) if lattice else MatrixSum(room, layout, numbers, tail)
        self._gain = sigma * plan.step**plan.hurst * np.exp(layout.sites @ room.tilt * bool(lattice))[:, None]
        rates, levels = plan.medium.rates(self._sum.waves) * plan.step, plan.medium.levels(self._sum.waves)
        slow = np.zeros(len(rates), dtype=bool)
        slow[: len(numbers)] = squares(numbers * room.units) < plan.slow_cutoff**2
        self._summed = self._sum_of(rates, ~slow, levels**2)

        # A wave and its opposite give fields of the same law, so one of them is drawn at twice the variance.
        leading = np.take_along_axis(numbers, (numbers != 0).argmax(axis=1)[:, None], axis=1)[:, 0]
        drawn = np.flatnonzero(slow[: len(numbers)] & (leading >= 0))
        weights = levels[drawn] * np.sqrt(1 + room.is_periodic * (leading[drawn] > 0)) / np.sqrt(2 - room.is_periodic)
        self._shapes = (
            lattice.amplitudes(numbers[drawn]).tocsc() if lattice else room.shapes(numbers[drawn], layout)
        ) * weights
        if lattice:
            self._shapes = self._shapes.tocsc()
        own_rates = rates[drawn].astype(complex) if room.is_periodic else rates[drawn]
        self._singles = SingleModes(own_rates, plan.hurst, plan.steps, plan.averaged, plan.stationary)
        self._mean = 0.0 if plan.stationary or not start.any() else _mean_field(plan, start)

    def _sum_of(self, rates: Array, summed: Array, weights: Array) -> SummedSeries:
        plan, hurst, times = self._plan, self._plan.hurst, self._plan.steps + 1 - self._plan.averaged
        distinct, which = np.unique(rates[summed], return_inverse=True)
        slowest = distinct.real.min()
        few = few_lags(fft.next_fast_len(max(times, int(64 / slowest), 16)) + 1, slowest, hurst)
        stretch = self._sum.stretch(plan.medium.smoothness(hurst, plan.averaged))

        def total(values: Array, far: Array) -> Array:
            """Over all the modes, shaped (column, group, member, member). The columns `far` go on past the nodes."""
            whole = np.zeros((len(rates), values.shape[1]), dtype=values.dtype)
            whole[summed] = values[which] * weights[summed, None]
            whole[:, far] *= stretch[:, None]
            return self._sum(whole).T[..., None, None] if plan.lattice else self._sum(whole)[:, None]

        pieces, every, none = (
            np.array_split(distinct, len(distinct) // _AT_ONCE + 1),
            np.arange(len(few.nodes)),
            np.arange(0),
        )
        values = np.vstack([value_covariance(piece, few.nodes, hurst, plan.averaged) for piece in pieces])
        start = None
        if plan.averaged and not plan.stationary:
            kept = step_mean(distinct)[:, None]
            after, before = (
                few.to_all(
                    total(kept.conj() * np.vstack([mean_with_start(piece, lags, hurst) for piece in pieces]), none)
                )
                for lags in (1 + few.nodes, 1 - few.nodes)
            )
            variance = total(np.abs(kept) ** 2 * value_covariance(distinct, np.zeros(1), hurst, False), none)[0]
            start = StartMoments(after, before, variance)
        return SummedSeries(few.to_all(total(values, every if plan.averaged else every[:1])), times, start, hurst)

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


def _mean_field(plan: Plan, start: Array) -> Array:
    numbers, amounts = complex_start(Box(plan.medium.lengths, plan.medium.boundary), start)
    decaying = decay_of_start(
        plan.medium.rates(numbers * plan.room.units) * plan.step, amounts, plan.steps, plan.averaged
    )
    return (plan.room.shapes(numbers, plan.layout) @ decaying).real
