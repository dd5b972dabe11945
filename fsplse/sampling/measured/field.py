"""A field's exact values at sites, y(t) = σh^H·Σₖ qₖEₖxₖ(t), where xₖ has unit noise and the rate mₖh. See `plan`.

Complex modes are drawn independent of each other, and the field is √2 times the real part of their sum.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from fsplse.covariance.basis import Basis
from fsplse.covariance.box.folded import FoldedSum
from fsplse.covariance.sums import DrawnSum
from fsplse.covariance.tail import stretch
from fsplse.fou.measured.lags import few_lags, mean_with_start, step_mean, value_covariance
from fsplse.fou.stationary import covariance
from fsplse.numerics import Array
from fsplse.sampling.measured.plan import FieldPlan
from fsplse.sampling.measured.single import Normals, SingleModes, decay_of_start
from fsplse.sampling.measured.summed import StartMoments, SummedSeries
from fsplse.sampling.measured.window import BroadModes, WindowPlan

_AT_ONCE = 4096  # modes whose covariances are computed together


class FieldLaw:
    """`start` holds the first real modes' x(0); it is not read if the plan's start is stationary."""

    def __init__(self, plan: FieldPlan, sigma: float, start: Array) -> None:
        (equation, step, hurst, averaged), lattice, tilt = plan.motion, plan.lattice, plan.motion.equation.tilt
        self._plan, basis = plan, plan.basis.tilted(tilt) if tilt.any() else plan.basis
        is_window = isinstance(plan, WindowPlan)
        listing = (plan.summing_basis if is_window else basis).listing(plan.cutoff, equation)
        self._listing = listing._replace(edge=plan.settled.edge)
        numbers, modes = self._listing.numbers, self._listing.modes
        self._sum = FoldedSum(lattice, self._listing) if lattice else DrawnSum(basis, self._listing, None, turns=True)
        self._gain = sigma * step**hurst * np.exp(plan.layout.sites @ tilt * bool(lattice))[:, None]
        rates, levels = equation.rates(modes) * step, equation.noise_shape(modes)
        shares = np.where(np.arange(len(modes)) < len(numbers), plan.summed_share(modes), 1)
        self._summed = self._sum_of(rates, shares > 0, shares * levels**2)

        numbers = basis.numbers_below(plan.slow_cutoff) if is_window else numbers
        modes = basis.modes(numbers)
        alone = (1 - plan.summed_share(modes)) * (modes.eigenvalues >= plan.omitted**2)
        rates, levels = equation.rates(modes) * step, equation.noise_shape(modes) * np.sqrt(alone)
        # A wave and its opposite give fields of the same law, so one of them is drawn at twice the variance.
        leading = np.take_along_axis(numbers, (numbers != 0).argmax(axis=1)[:, None], axis=1)[:, 0]
        drawn = np.flatnonzero((alone > 0) & (leading >= 0))
        weights = levels[drawn] * np.sqrt(1 + basis.is_complex * (leading[drawn] > 0)) / np.sqrt(2 - basis.is_complex)
        self._broad = BroadModes(plan, numbers[drawn]) if isinstance(plan, WindowPlan) else None
        if self._broad:
            self._shapes = (self._broad.amplitudes * weights).tocsc()
        elif lattice:
            self._shapes = (lattice.amplitudes(numbers[drawn]) * weights).tocsc()
        else:
            self._shapes = basis.shapes(numbers[drawn]) * weights
        own_rates = rates[drawn].astype(complex) if basis.is_complex else rates[drawn]
        self._singles = SingleModes(own_rates, hurst, plan.steps, averaged, plan.stationary)
        self._mean = 0.0 if plan.stationary or not start.any() else _mean_field(plan, basis, start)

    def _sum_of(self, rates: Array, summed: Array, weights: Array) -> SummedSeries:
        plan, (equation, _, hurst, averaged) = self._plan, self._plan.motion
        times = plan.steps + 1 - averaged
        distinct, which = np.unique(rates[summed], return_inverse=True)
        slowest = distinct.real.min()
        few = few_lags(fft.next_fast_len(max(times, int(64 / slowest), 16)) + 1, slowest, hurst)

        def total(each: Callable[[Array], Array], unending: slice = slice(0)) -> Array:
            """Over all the modes, shaped (column, group, member, member). Some columns go on past the tail's nodes."""
            values = np.vstack([each(piece) for piece in np.array_split(distinct, len(distinct) // _AT_ONCE + 1)])
            whole = np.zeros((len(rates), values.shape[1]), dtype=values.dtype)
            whole[summed] = values[which] * weights[summed, None]
            whole[self._listing.last, unending] *= stretch(equation.smoothness(hurst, averaged))
            return self._sum(whole).T[..., None, None] if plan.lattice else self._sum(whole)[:, None]

        def with_start(lags: Array) -> Array:
            return few.to_all(total(lambda m: step_mean(m).conj()[:, None] * mean_with_start(m, lags, hurst)))

        start = None
        if averaged and not plan.stationary:
            variance = total(lambda m: (np.abs(step_mean(m)) ** 2 * covariance(m, np.zeros(1), hurst))[:, None])
            start = StartMoments(with_start(1 + few.nodes), with_start(1 - few.nodes), variance[0])
        unending = slice(None if averaged else 1)  # The finest modes' instants are white in time.
        covariances = total(lambda m: value_covariance(m, few.nodes, hurst, averaged), unending)
        return SummedSeries(few.to_all(covariances), times, start, hurst)

    def values(self, normals: Normals) -> Array:
        """Shaped (run, site, time)."""
        plan, series = self._plan, self._summed.paths(normals)
        if not plan.summing_basis.is_complex:
            series = series.real.copy()
        if not plan.stationary and not plan.motion.averaged:
            series[..., 0] = 0
        alone = self._broad.blank(series) if self._broad else series
        for modes, paths in self._singles.paths(normals):
            shapes = self._shapes[:, modes]
            for own, path in zip(alone, paths, strict=True):
                own += shapes @ path
        if plan.lattice:
            series = np.moveaxis(plan.lattice.to_sites(np.moveaxis(series, 1, 0)), 0, 1)
        series = series + self._broad.at_sites(alone) if self._broad else series
        return np.sqrt(2) * self._gain * series.real + self._mean


def _mean_field(plan: FieldPlan, basis: Basis, start: Array) -> Array:
    (numbers, amounts), (equation, step, _, averaged) = basis.started(start), plan.motion
    decaying = decay_of_start(equation.rates(basis.modes(numbers)) * step, amounts, plan.steps, averaged)
    return (basis.shapes(numbers) @ decaying).real
