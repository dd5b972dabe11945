"""The mean that a fit took from each site, so that it can be put back at any times and places.

A new place gets the mean of its nearest sites, weighted by distance⁻². That is a guess, and the variance of its error
is what the same rule leaves at each site from the others, in proportion to the distance from the nearest.
"""

from dataclasses import dataclass

import numpy as np

from fsplse.model.removal import RemovedTerms
from fsplse.numerics import Array
from fsplse.numerics.points import nearest_distances

_NEAREST = 8  # sites


@dataclass(frozen=True, eq=False)
class FittedMean:
    terms: RemovedTerms  # without the covariates
    times: int  # that were fitted
    covariates: dict[str, tuple[float, float]]  # each one's mean and standard deviation then
    coefficients: Array  # (site, term)
    spread: Array  # (XᵀX)⁻¹, at the site whose gaps tell least about the terms

    def columns(self, steps: Array, covariates: Array | None) -> Array:
        """Shaped (term, time). The steps count from the first that was fitted."""
        own = zip(() if covariates is None else covariates, self.covariates.values(), strict=True)
        return np.array([*self.terms.at_steps(steps, self.times), *((x - mean) / sd for x, (mean, sd) in own)])

    def leverage(self, columns: Array, memory: float) -> Array:
        """The variance of the fitted terms at each time, over that of errors of which `memory` count as one.

        Each term's is multiplied by the spectrum of an AR(1) with that memory, at the term's own frequency.
        """
        r, changes = (memory - 1) / (memory + 1), (np.diff(columns) ** 2).mean(axis=1) / (columns**2).mean(axis=1)
        weighted = columns * np.sqrt((1 - r**2) / ((1 - r) ** 2 + r * changes))[:, None]
        return (weighted * (self.spread @ weighted)).sum(axis=0)


def least_known(columns: Array, seen: Array) -> Array:
    """The `spread`, from the columns shaped (time, term) and each site's observed times."""
    whole = columns.T @ columns

    def spread(own: Array) -> Array:
        # A term that the site's times cannot show at all then has a huge variance, and not none.
        return np.linalg.pinv(whole - (1 - 1e-6) * columns[~own].T @ columns[~own], 1e-14, hermitian=True)

    return max(map(spread, seen[np.argsort(seen.sum(axis=1))[:100]]), key=lambda each: np.trace(each @ whole))


def at_places(means: Array, sites: Array, places: Array) -> tuple[Array, Array]:
    """From the sites' means, shaped (site, time): those of the places, and the variance of each one's error."""
    from scipy.spatial import KDTree

    tree, gap, count = KDTree(sites), np.median(nearest_distances(sites)), min(_NEAREST, len(sites) - 1)

    def guessed(points: Array, first: int) -> tuple[Array, Array]:
        distances, nearest = tree.query(points, list(range(first, first + count)))
        weights = np.maximum(distances, 1e-9 * gap) ** -2.0
        weights /= weights.sum(axis=1, keepdims=True)
        return sum(w[:, None] * means[i] for w, i in zip(weights.T, nearest.T, strict=True)), distances[:, 0]  # type: ignore[return-value]

    usual, (found, distances) = ((guessed(sites, 2)[0] - means) ** 2).mean(), guessed(places, 1)
    return found, np.minimum(usual * distances / gap, max(usual, 2 * means.var(axis=0).mean()))
