"""The law of a few values given those near them. With P the precision of them all, and g those that are not observed,

    y[g] | y[observed]  is normal, with the mean −P[g, g]⁻¹·P[g, observed]·y[observed] and the covariance P[g, g]⁻¹.

P depends only on the sites and the lags, so one serves many times, whatever their gaps are. The values that count as
near are all those at the closest times and the most correlated sites, and ever fewer of the others.

Fewer values can only raise a variance, and they raise it by the square of what they move the mean.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from fsplse.covariance.lagged.forms import Lagged
from fsplse.numerics import Array

TILE = 16  # sites that are predicted together
LONGEST_TILE = 64  # times, likewise
_AROUND = 88  # sites that are read at the nearest times
_INSIDE, _BESIDE = 352, 256  # about so many values are read at a tile's own times, and on each side of them
_MOST_LAGS = 64  # on each side


class _Stencil(NamedTuple):
    """Values at sites and times. Those that are asked for come last, with the sites changing fastest."""

    sites: Array
    times: Array
    precision: Array

    def solved(self, missing: Array, asked: int) -> tuple[Array, Array]:
        """The Cholesky factor of P[g, g], and the variances of its last `asked` values."""
        factor, _ = lapack.dpotrf(self.precision.take(missing, axis=0).take(missing, axis=1).T, lower=True)
        return factor, (lapack.dtrtri(factor[-asked:, -asked:], lower=True)[0] ** 2).sum(axis=0)


def _thinned(count: int, last: int, dense: float) -> Array:
    """At most `count` whole numbers from 1 to `last`. The `dense` share are the first ones, and the rest spread."""
    first = max(int(dense * count), 1)
    if last <= count:
        return np.arange(1, last + 1)
    return np.unique(np.append(np.arange(1, first), np.geomspace(first, last, count - first + 1).round().astype(int)))


class Neighbourhood:
    """Of a `tile` of sites, among values shaped (site, time) with NaN in the gaps. It reads `reach` steps each way."""

    def __init__(self, law: Lagged, tile: Array, values: Array, observed_sites: Array, reach: int) -> None:
        self._law, self._tile, self._values, self._reach = law, tile, values, reach
        self._others, self._own = np.setdiff1d(observed_sites, tile), np.intersect1d(tile, observed_sites)
        self._around = self._nearest(_AROUND, np.arange(-1, 2))

    def _ranked(self, lags: Array) -> Array:
        """The other sites, from the most correlated with the tile that many steps later."""
        tile, others, law = self._tile, self._others, self._law
        scales = np.sqrt(law.between(tile, tile, np.zeros(1, dtype=int)).diagonal())[:, None]
        links = [law.between(tile, others, lag) if lag >= 0 else law.between(others, tile, -lag).T for lag in lags]
        return others[np.argsort(-(np.abs(links) / scales).max(axis=(0, 1), initial=0), kind="stable")]

    def _nearest(self, count: int, lags: Array, ranked: Array | None = None) -> Array:
        ranked, count = self._ranked(lags) if ranked is None else ranked, count - len(self._own)
        return np.append(self._own, ranked[_thinned(count, len(ranked), 0.75) - 1] if count > 0 else []).astype(int)

    def _side(self, edge: int, way: int, times: Array, size: int) -> Iterator[tuple[Array, int]]:
        """Sites and a time, from the `edge` away from the tile's times."""
        lags = np.unique(times[[0, len(times) // 2, -1]] - edge)
        ranked, least = self._ranked(lags), min(max(len(self._own), 8), len(self._around))
        for place, back in enumerate(_thinned(min(size // least, _MOST_LAGS), self._reach, 0.4), 1):
            yield self._nearest(max(size * _AROUND // _BESIDE // place, least), lags, ranked), edge + way * (back - 1)

    def _stencil(self, read: list[tuple[Array, int]], times: Array) -> _Stencil:
        parts = [*read, *((self._tile, time) for time in times)]
        sites, when = np.concatenate([own for own, _ in parts]), np.concatenate([[t] * len(own) for own, t in parts])
        order = np.argsort(when := when.astype(int), kind="stable")  # Then the lags below the diagonal are from 0 up.
        covariance = self._law.between(sites[order], sites[order], np.abs(when[order, None] - when[order]))
        scale, jitter = covariance.diagonal() ** -0.5, 1e-15
        covariance *= np.outer(scale, scale)
        while (factored := lapack.dpotrf(covariance, lower=True))[1]:
            np.einsum("ii->i", covariance)[...] += (jitter := 10 * jitter)
        half, back = lapack.dpotri(factored[0], lower=True)[0] * np.outer(scale, scale), np.argsort(order)
        return _Stencil(sites, when, (half + np.tril(half, -1).T).take(back, axis=0).take(back, axis=1))

    def _read(self, stencil: _Stencil, origins: Array) -> Array:
        """Shaped (origin, value)."""
        times = origins[:, None] + stencil.times
        inside = (times >= 0) & (times < self._values.shape[1])
        return np.where(inside, self._values[stencil.sites, times * inside], np.nan)

    @property
    def _length(self) -> int:
        """Of a tile in time."""
        return int(np.clip(_INSIDE // len(np.union1d(self._around, self._tile)), 2, LONGEST_TILE))

    def _fill_stencil(self, before: int | None, after: int | None, inside: bool) -> _Stencil:
        """For the times from 0, with the nearest observed ones before and after them."""
        times, others = np.arange(self._length), np.setdiff1d(self._around, self._tile)
        read = [(others, time) for time in times.tolist()] if inside else []
        size = _BESIDE * (1 + (not inside))
        for edge, way in (before, -1), (after, 1):
            read += [] if edge is None else self._side(edge, way, times, size)
        return self._stencil(read, times)

    def variances(self, wanted: Array) -> Array:
        """Of the tile's values, at least at the times that are marked. They are 0 where a value is observed."""
        length, count, wanted = self._length, len(wanted), wanted & np.isnan(self._values[self._tile]).any(axis=0)
        observed = np.flatnonzero(~np.isnan(self._values[self._around]).all(axis=0))
        result, known = np.zeros((count + 2 * length, len(self._tile))), dict[object, Array]()
        stencil_at = lru_cache(maxsize=16)(self._fill_stencil)
        # One tile begins where a forecast does.
        for first in range((observed[-1] + 1) % -length if len(observed) else 0, count, length):
            if not wanted[max(first, 0) : first + length].any():
                continue
            low, high = np.searchsorted(observed, [first, first + length])
            before, after = (observed[i] - first if 0 <= i < len(observed) else None for i in (low - 1, high))
            stencil = stencil_at(*(key := (before, after, bool(high > low))))
            missing = np.isnan(self._read(stencil, np.array([first]))[0])
            asked = missing[-length * len(self._tile) :]
            if (pattern := (key, np.packbits(missing).tobytes())) not in known:
                known[pattern] = stencil.solved(np.flatnonzero(missing), asked.sum())[1]
            result[length + first : 2 * length + first].reshape(-1)[asked] = known[pattern]
        return result[length : length + count].T

    def forecasts(self, origins: Array, leads: Array) -> tuple[Array, Array]:
        """The means and the variances from the values up to each origin, shaped (origin, lead, site)."""
        stencil, asked = self._stencil([*self._side(0, -1, leads, 2 * _BESIDE)], leads), len(leads) * len(self._tile)
        means, variances = np.empty((2, len(origins), asked))
        for some in np.array_split(np.arange(len(origins)), len(origins) // 2048 + 1):
            values = self._read(stencil, origins[some])
            values[:, -asked:] = np.nan
            patterns: dict[bytes, list[int]] = {}
            for row, pattern in enumerate(np.packbits(gaps := np.isnan(values), axis=1)):
                patterns.setdefault(pattern.tobytes(), []).append(row)
            values[gaps] = 0
            for rows in patterns.values():
                missing = np.flatnonzero(gaps[rows[0]])
                factor, variances[some[rows]] = stencil.solved(missing, asked)
                pulls = stencil.precision[missing] @ values[rows].T
                means[some[rows]] = -lapack.dpotrs(factor, pulls, lower=True)[0][-asked:].T
        return means.reshape(len(origins), len(leads), -1), variances.reshape(len(origins), len(leads), -1)
