"""Tests of how the residuals go together between sites, or between modes.

Over n frequencies, G = Σ e·eᴴ has the mean n·identity. For a Hermitian matrix A with tr A = 0,

    tr(AG)/√(n·tr A²)  is standard normal.

A compares each site with its neighbours: those on one side with those on the other for a current, those along one
axis with those along another for a direction, and the outer sites with the inner ones for the boundary.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from fsplse.errors import quoted
from fsplse.inference.checks.residuals import Residuals
from fsplse.inference.checks.signs import CATCH_ALL, GENERAL, SPECIFIC, Sign, Symptom, of_all, of_largest, scores
from fsplse.model.layout import Layout
from fsplse.numerics import Array

_CURRENT = Symptom(
    "changes travel one way between the sites",
    (("a current (`velocity`)", "velocity"), ("forcing through one side", "")),
)
_DIRECTION = Symptom(
    "the field is not alike in all directions", (("a diffusivity or a forcing that differs between them", ""),)
)
_EDGES = Symptom("the outer sites do not vary as the model says", (("a wrong `boundary`", ""),))
_OF_DEPENDENCE = (("a current", "velocity"), ("a wrong `boundary`", ""), ("forcing that varies over the box", ""))
_MOST_PAIRED = 12  # patterns whose coherences are tested. More would dilute a few large ones.
_SLOW_SHARE = 0.15  # of the frequencies, which are tested apart


def signs_between(residuals: Residuals) -> list[Sign]:
    """None for a single series."""
    bands, shapes, layout = residuals.bands, residuals.shapes, residuals.layout
    e = residuals.whitened[: _MOST_PAIRED if shapes is None else shapes.shape[1]]
    if len(e) < 2 or len(bands) < 2:
        return []
    cut = min(int(np.searchsorted(np.cumsum(bands.weights), _SLOW_SHARE * bands.weights.sum())) + 1, len(bands) - 1)
    sums = np.array([part @ part.conj().T for part in np.hsplit(e, [bands.slices[cut].start])])
    freedom = np.add.reduceat(bands.weights, [0, cut])
    signs = [_pairs(sums.sum(axis=0), freedom.sum(), "smoothest patterns" if layout else "modes")]
    if layout is None or shapes is None:
        return signs
    for symptom, contrasts in _contrasts(layout, shapes).items():
        normals = np.einsum("cpq,hqp->ch", contrasts, sums).real / np.sqrt(freedom)
        signs.append(of_all(normals, SPECIFIC if symptom == _CURRENT else GENERAL, symptom))
    return [*signs, _one_site(residuals.name, shapes, sums.sum(axis=0), freedom.sum())]


def _pairs(sums: Array, freedom: float, what: str) -> Sign:
    """A squared coherence has the beta law of 1 and n − 1."""
    first = sums[:_MOST_PAIRED, :_MOST_PAIRED]
    coherences = (np.abs(first) ** 2 / np.outer(first.diagonal(), first.diagonal()).real)[
        np.triu_indices(len(first), 1)
    ]
    total = -max(freedom - 1, 0) * np.log1p(-np.minimum(coherences, 1 - 1e-12)).sum()
    return of_largest(
        scores(total, len(coherences)).item(), 1, CATCH_ALL, Symptom(f"the {what} are not independent", _OF_DEPENDENCE)
    )


def _one_site(name: Callable[[int], str], shapes: Array, sums: Array, freedom: float) -> Sign:
    variances = ((shapes @ sums) * shapes.conj()).sum(axis=1).real / ((np.abs(shapes) ** 2).sum(axis=1) + 1e-300)
    normals = np.abs(scores(variances, freedom)) * (np.abs(shapes).max(axis=1) > 1e-9)
    site = int(normals.argmax())
    finding = (
        f"the field is not alike everywhere: at {quoted(name(site))}, the residuals' variance is "
        f"{variances[site] / freedom:.2g} times the model's"
    )
    symptom = Symptom(finding, (("a faulty sensor", ""), ("uneven forcing", "")))
    return of_largest(normals[site], 2 * len(shapes), GENERAL, symptom)


def _contrasts(layout: Layout, shapes: Array) -> dict[Symptom, Array]:
    """Each symptom's matrices A, on the patterns. They are orthonormal, and blind to a misfit by scale alone."""
    from scipy import sparse
    from scipy.spatial import KDTree

    unit = layout.grid.spacing if layout.grid else 1
    sites, axes = layout.places / unit, range(layout.sites.shape[1])
    neighbours = KDTree(sites).query(sites, k=range(2, min(3 ** len(axes), len(sites)) + 1))[1]
    own, other = np.repeat(np.arange(len(sites)), neighbours.shape[1]), neighbours.ravel()
    ways = (layout.apart(own, other) / unit).T
    ways /= np.linalg.norm(ways, axis=0)

    def on_patterns(weights: Array) -> Array:
        half = shapes.conj().T @ (sparse.csr_array((weights, (own, other)), shape=(len(sites),) * 2) @ shapes)
        return half + half.conj().T

    outer = ((sites == sites.min(axis=0)) | (sites == sites.max(axis=0))).any(axis=1) & (not layout.is_curved)
    pairs = list(combinations(axes, 2))
    wanted = {
        _CURRENT: [on_patterns(1j * way) for way in ways],
        _DIRECTION: [on_patterns(w) for a, b in pairs for w in (ways[a] ** 2 - ways[b] ** 2, ways[a] * ways[b])],
        _EDGES: [shapes[outer].conj().T @ shapes[outer]],
    }
    basis: list[Array] = []
    for by_scale in np.eye(shapes.shape[1]), on_patterns(np.ones(len(own))):
        _extend(basis, by_scale)
    kept = {symptom: [basis[-1] for each in matrices if _extend(basis, each)] for symptom, matrices in wanted.items()}
    return {symptom: np.array(matrices) for symptom, matrices in kept.items() if matrices}


def _extend(basis: list[Array], matrix: Array) -> bool:
    """Add what is new in the matrix to an orthonormal basis, if anything is."""
    rest = matrix - sum(each * np.vdot(each, matrix).real for each in basis)
    if is_new := bool(np.linalg.norm(rest) > 1e-6 * (np.linalg.norm(matrix) + 1)):
        basis.append(rest / np.linalg.norm(rest))
    return is_new
