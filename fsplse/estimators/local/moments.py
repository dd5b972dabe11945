"""The moments of the local LSE's quadratic form, if the diffusivity is ℓ. At unit horizon, with z = (X, Y) at all its
sites and the trapezoid rule's weights ωₜ,

    Q = Σₜ zₜᵀAₜzₜ,    zᵀAₜz = ωₜ·Σᵢ(ρXᵢ² − ℓaᵢXᵢYᵢ) ± ΣᵢXᵢ²/2 at the two ends,

    E Q = Σₜ (tr AₜCₜₜ + mₜᵀAₜmₜ),    Var Q = Σₛₜ (2·tr AₛCₛₜAₜCₛₜ + 4·mₛᵀAₛCₛₜAₜmₜ).

m is the decay of a given start, and Cₛₜ = Σⱼ Wⱼ·cⱼ(s, t), with a mode's covariance cⱼ and the W of
`covariance.kernels`. The mean is exact. The variance's sums run over times and lags that are spaced geometrically,
which leaves an error of up to 2%. The third and fourth cumulants are those of a sum of equal modes, of the typical
rate, that has this mean and variance.
"""

from functools import lru_cache

import numpy as np

from fsplse.covariance.kernels.bands import KernelSums, bands_of, joined
from fsplse.estimators.local.family import Locality
from fsplse.fou.covariance import end_variance
from fsplse.fou.on_a_grid import GridFunction
from fsplse.fou.stationary import autocovariance, stationary_variance
from fsplse.fou.trapezoid import mean_trapezoid_energy
from fsplse.model.domains.contract import Modes
from fsplse.model.model import Model
from fsplse.numerics import Array
from fsplse.numerics.interpolation import PanelTable

_SLOWEST = 1e-6  # τ. It stands for any less.
_SPACING = 1.3  # between successive times or lags
_FIRST, _INNER, _LAST = range(3)  # kinds of time


def _sum_rule(count: int) -> tuple[Array, Array]:
    """A few of the first whole numbers, and weights with which they stand for all."""
    nodes = np.unique(np.minimum(np.round(_SPACING ** np.arange(np.log(count) / np.log(_SPACING) + 1)), count)) - 1
    return nodes, (np.append(nodes[1:], count) - np.append(-1, nodes[:-1])) / 2


@lru_cache(maxsize=8)
def _pairs(steps: int) -> dict[tuple[int, int], Array]:
    """By their kinds: times s ≤ t, and the weights with which they stand for all pairs in both orders."""
    lags, weights = _sum_rule(steps - 1)
    inner = [
        (1 + s, 1 + s + lag, weight * own * (2 - (lag == 0)))
        for lag, weight in zip(lags, weights, strict=True)
        for s, own in [_sum_rule(int(steps - 1 - lag))]
    ]
    return {
        (_INNER, _INNER): np.hstack(inner),
        (_FIRST, _INNER): np.array([0 * lags, 1 + lags, 2 * weights]),
        (_INNER, _LAST): np.array([steps - 1 - lags, 0 * lags + steps, 2 * weights]),
        (_FIRST, _FIRST): np.array([[0], [0], [1]]),
        (_FIRST, _LAST): np.array([[0], [steps], [2]]),
        (_LAST, _LAST): np.array([[steps], [steps], [1]]),
    }


@lru_cache(maxsize=8)
def _autocovariances(hurst: float) -> PanelTable:
    """r, as a function of log t."""
    return PanelTable(lambda u, _: autocovariance(np.exp(u), hurst)[:, None, None], 0.25, 10)


class FormMoments:
    """Its methods take ℓ·T, and the values' unit is σT^H."""

    def __init__(self, local: Locality, model: Model, horizon: float, steps: int) -> None:
        assert model.hurst and model.sigma
        self._hurst, self._steps, self._stationary, self._gains = model.hurst, steps, model.stationary, local.gains
        self.reversion, self.unit = local.equation.slowest * horizon, model.sigma.scale * horizon**model.hurst
        self._eigenvalues, weights = joined([band.of(local.channels) for band in bands_of(local.domain, local.layout)])
        self._weights = weights * local.equation.noise_shape(Modes(eigenvalues=self._eigenvalues))[:, None, None] ** 2
        # Each node's part of ΣX², and of −ΣaXY. With a constant diffusivity the second is κ times the first.
        self._squares, self._products = (np.einsum("jst,st->j", self._weights, form) for form in self._forms)
        self._start_eigenvalues, self._start = np.zeros(0), np.zeros((len(local.channels), 0))
        if any(model.start):
            sums = KernelSums(local.domain, local.layout)
            self._start_eigenvalues = local.domain.eigenvalues(len(model.start))
            is_seen = (self._start_eigenvalues < sums.top**2) & np.array(model.start, dtype=bool)
            self._start = (sums.shapes(len(model.start))[local.channels] * model.start)[:, is_seen] / self.unit
            self._start_eigenvalues = self._start_eigenvalues[is_seen]
        self.typical = float(local.kernel.moment(2) * local.gains.mean())  # κ

    @property
    def _forms(self) -> tuple[Array, Array]:
        """The matrices of ΣX² and of −ΣaXY."""
        squares = np.kron([[1, 0], [0, 0]], np.eye(len(self._gains)))
        return squares, np.kron([[0, -0.5], [-0.5, 0]], np.diag(self._gains))

    def _rates(self, drift: float, eigenvalues: Array | float) -> Array:
        return np.maximum(drift * eigenvalues + self.reversion, _SLOWEST)

    def means(self, drift: float) -> tuple[float, float]:
        """Of Q, and of its slope in ℓT."""
        tau, hurst = self._rates(drift, self._eigenvalues), self._hurst
        if self._stationary:
            ends, energies = 0 * tau, stationary_variance(hurst) * tau ** (-2 * hurst)
        else:
            ends, energies = end_variance(tau, hurst) / 2, mean_trapezoid_energy(tau, hurst, self._steps)
        rates = np.add.outer(*[self._rates(drift, self._start_eigenvalues)] * 2)
        decayed = -np.expm1(-rates) / 2
        squares, products = (self._start.T @ form @ self._start for form in self._forms)
        start_energies = decayed / (self._steps * np.tanh(rates / (2 * self._steps)))
        slope = self._products @ energies + np.sum(products * start_energies)
        level = self._squares @ (ends + self.reversion * energies)
        level += np.sum(squares * (self.reversion * start_energies - decayed))
        return level + drift * slope, slope

    def _covariances(self, tau: Array, s: Array, t: Array) -> Array:
        """cⱼ(s, t), shaped (pair, node), for times in steps."""
        times, places = np.unique([t - s, s, t], return_inverse=True)
        scaled, variance = np.outer(times / self._steps, tau), stationary_variance(self._hurst)
        r = np.where(scaled > 0, _autocovariances(self._hurst)(np.log(np.maximum(scaled, 1e-15)))[0], variance)
        (lag, first, second), left = places.reshape(3, -1), np.exp(-scaled) * (not self._stationary)
        forgotten = left[first] * (r[second] - variance * left[second]) + left[second] * r[first]
        return (r[lag] - forgotten) * tau ** (-2 * self._hurst)

    def _variance(self, drift: float) -> float:
        (squares, products), tau, total = self._forms, self._rates(drift, self._eigenvalues), 0.0
        inner = (self.reversion * squares + drift * products) / self._steps
        forms = (inner - squares) / 2, inner, (inner + squares) / 2
        mapped = [form @ self._weights for form in forms]
        decays = self._rates(drift, self._start_eigenvalues) / self._steps
        for (one, other), (s, t, weights) in _pairs(self._steps).items():
            c, traces = self._covariances(tau, s, t), np.tensordot(mapped[one], mapped[other], ((1, 2), (2, 1)))
            total += 2 * weights @ np.sum(c @ traces * c, axis=1)
            if len(decays):
                before, after = (
                    forms[k] @ self._start @ np.exp(-np.outer(decays, u)) for k, u in ((one, s), (other, t))
                )
                total += 4 * sum(
                    (weights * own) @ np.sum(each @ before * after, axis=0)
                    for own, each in zip(c.T, self._weights, strict=True)
                )
        return total

    def spread(self, drift: float) -> tuple[float, float, float]:
        """Q's variance, skewness and excess kurtosis."""
        tau, one, none = self._rates(drift, np.array([self.typical])), np.ones(1), np.zeros(1)
        mode, variance = GridFunction(self._hurst, self._steps), self._variance(drift)
        (second,), (third,), (fourth,) = mode.spread(tau, one, none).cumulants
        count = max((self.means(drift)[0] / mode.compensator(tau, one, none).value.item()) ** 2 * second / variance, 1)
        return variance, third / second**1.5 / np.sqrt(count), fourth / second**2 / count
