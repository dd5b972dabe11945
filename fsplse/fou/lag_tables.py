"""The coefficients of the innovations' autocovariance (see `innovations`), tabulated for a search in a = μh and H.

They are lag 0, lag 1 and the series' moments Mᵢ(a). The table is in log(1 + a), and holds the two lags as polynomials
in H. Lag 0 is stored times (1 + a)^2H, which keeps it smooth in H at any a.
"""

from typing import NamedTuple

import numpy as np

from fsplse.fou.innovations import first_lags, series_moments
from fsplse.numerics import Array
from fsplse.numerics.interpolation import PanelTable, chebyshev_nodes, fit_polynomial

TERMS = 12  # of the series
_HURST_PANELS, _HURST_NODES = 8, 8  # They give about 10⁻⁹ of lag 0.


class Coefficients(NamedTuple):
    """Shaped (run, mode, coefficient). Only the two lags depend on H."""

    value: Array
    by_decay: Array
    by_hurst: Array


def _build(u: Array, columns: Array) -> Array:
    decay, hursts = np.expm1(u), (columns + (chebyshev_nodes(_HURST_NODES)[:, None, None] + 1) / 2) / _HURST_PANELS
    zero, one = first_lags(decay[:, None], hursts)  # (H, a, column)
    lags = [fit_polynomial(each) for each in (zero * np.exp(2 * hursts * u[:, None]), one)]
    moments = np.repeat(series_moments(decay, TERMS).T[..., None], len(columns), axis=2)
    return np.concatenate([*lags, moments]).swapaxes(0, 1)


_TABLE = PanelTable(_build, 0.25, 8, _HURST_PANELS)


def coefficients(decay: Array, hurst: Array) -> Coefficients:
    """For a shaped (run, mode) and H shaped (run,), to about 10⁻⁹ of lag 0."""
    u, column, powers = np.log1p(decay), (hurst * _HURST_PANELS).astype(int), np.arange(_HURST_NODES)
    basis = np.vander(2 * (hurst * _HURST_PANELS - column) - 1, _HURST_NODES, increasing=True)
    basis = np.stack([basis, np.roll(basis, 1, axis=1) * (2 * _HURST_PANELS * powers)], axis=2)
    table = _TABLE.gathered(u, column[:, None])  # (run, mode, value or slope in u, quantity)
    polynomials = table[..., : 2 * _HURST_NODES].reshape(len(u), -1, _HURST_NODES)
    lags = (polynomials @ basis).reshape(*u.shape, 2, 2, 2)  # (…, value or slope in u, lag, value or slope in H)
    lags[..., 0, :] *= np.exp(-2 * hurst[:, None] * u)[..., None, None]
    zero = lags[..., 0, 0, 0]
    lags[..., 1, 0, 0] -= 2 * hurst[:, None] * zero
    lags[..., 0, 0, 1] -= 2 * u * zero
    value, by_u = np.moveaxis(np.concatenate([lags[..., 0], table[..., 2 * _HURST_NODES :]], axis=3), 2, 0)
    return Coefficients(value, by_u / (1 + decay[..., None]), lags[..., 0, :, 1])
