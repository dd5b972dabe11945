"""The eigenpairs of ∫a∇u·∇v = κ∫uv, on a mesh that is refined until the eigenvalues are good to `TOLERANCE`.

The cells are first made small beside the shortest wave, and cut where a jumps. The error is then measured on the same
mesh with every edge halved. There an eigenfunction u has the Rayleigh quotient ρ and the residual r = Ku − ρMu, and its
eigenvalue would be about ρ − rᵀK⁻¹r. Twice the change is taken as the error, since at the sharpest corner halving the
edges removes only half of it. The cells that hold most of rᵀK⁻¹r are refined next.

The shape and a are scaled to a size of about 1.
"""

from typing import Any

import numpy as np
import skfem
from skfem.helpers import dot, grad

from fsplse.elements.jumps import Profile, cut_at_jumps
from fsplse.elements.simplices import Simplices
from fsplse.elements.slices import eigenpairs, factored
from fsplse.elements.tier import Tier, lagrange
from fsplse.numerics import Array

TOLERANCE = 1e-3
MOST_NODES = 200_000
_MOST_ROUNDS, _SPARE_NODES = 20, 400
_MEASURED = 48  # modes of a tier
_MARKED = 0.85  # of the error, in the cells that are refined


class _Quartic(skfem.ElementH1):
    """On a line, where scikit-fem has none whose coefficients are values."""

    nodal_dofs, interior_dofs, maxdeg, dofnames = 1, 3, 4, ["u"] * 4
    doflocs, refdom = np.array([[0], [1], [0.25], [0.5], [0.75]]), skfem.refdom.RefLine

    def lbasis(self, places: Array, node: int) -> tuple[Array, Array]:
        value = lagrange(self.doflocs, places.T + 1e-30j)[:, node]  # A complex step gives the slope too.
        return value.real, value.imag[None] * 1e30


# In each dimension, the elements, each with the wave number × longest edge that it resolves well enough.
_ELEMENTS = {
    1: {_Quartic: 2.0},
    2: {skfem.ElementTriP4: 3.9, skfem.ElementTriP3: 2.3, skfem.ElementTriP2: 1.0},
}


def _nodes(shape: Simplices, element: Any) -> float:
    return len(shape.cells) * element.maxdeg ** shape.points.shape[1] / shape.points.shape[1]


def _resolving(shape: Simplices, reach: float, element: Any, profile: Profile) -> Simplices:
    """With no edge longer than reach·√a, unless that takes too many nodes."""
    while _nodes(shape, element) <= MOST_NODES:
        corners = shape.points[shape.cells]
        least = profile(0.6 * corners + 0.4 * corners.mean(axis=1, keepdims=True)).min(axis=1)
        if not len(coarse := np.flatnonzero(shape.lengths.max(axis=1) > reach * np.sqrt(least))):
            break
        shape = shape.bisected(coarse)
    return shape


class _Pencil:
    def __init__(self, mesh: Any, element: Any, profile: Profile, is_held: bool) -> None:
        self.basis = basis = skfem.Basis(mesh, element())
        a = profile(np.moveaxis(np.asarray(basis.global_coordinates()), 0, -1))
        stiffness = skfem.BilinearForm(lambda u, v, _: a * dot(grad(u), grad(v))).assemble(basis)
        mass = skfem.BilinearForm(lambda u, v, _: u * v).assemble(basis)
        self.free = basis.complement_dofs(basis.get_dofs()) if is_held else np.arange(basis.N)
        self.stiffness, self.mass = (each[self.free][:, self.free] for each in (stiffness, mass))

    def tier(self, values: Array, vectors: Array) -> Tier:
        basis, whole = self.basis, np.zeros((self.basis.N, len(values)), dtype=np.float32)
        whole[self.free] = vectors
        return Tier(
            values, np.zeros(()), basis.mesh.p.T, basis.mesh.t.T, basis.elem.doflocs, basis.element_dofs.T, whole
        )


def _errors(tier: Tier, vectors: Array, coarse: _Pencil, fine: _Pencil) -> tuple[float, Array]:
    """The greatest, and each cell's part in the large ones."""
    tried = np.unique(np.linspace(0, len(tier.eigenvalues) - 1, _MEASURED).round().astype(int))
    tried, places = tried[tier.eigenvalues[tried] > 0], fine.basis.doflocs.T[fine.free]
    u, values = tier.probes(places)[:, coarse.free] @ vectors[:, tried], tier.eigenvalues[tried]
    stiff, heavy = fine.stiffness @ u, fine.mass @ u
    quotients = (u * stiff).sum(axis=0) / (u * heavy).sum(axis=0)
    residuals = stiff - quotients * heavy
    gains = residuals * factored(fine.stiffness + 1e-3 * values[0] * fine.mass).solve(residuals) / values
    errors = 2 * (np.abs(1 - quotients / values) + gains.sum(axis=0))
    cells = Simplices(tier.points, tier.cells).locate(places)[0]
    return float(errors.max()), np.bincount(cells, np.abs(gains[:, errors > TOLERANCE / 2]).sum(axis=1))


def next_tier(shape: Simplices, profile: Profile, is_held: bool, earlier: list[Tier], last: int) -> Tier | None:
    """After the earlier ones, up to at least that many modes in all. None if that takes more than `MOST_NODES`.

    If it `is_held` the walls are Dirichlet's, and otherwise Neumann's.
    """
    dimension, first = shape.points.shape[1], sum(len(tier.eigenvalues) for tier in earlier)
    if earlier:
        shape, below = Simplices(earlier[-1].points, earlier[-1].cells), earlier[-1].eigenvalues[-1]
        top = np.sqrt(below) * (last / first) ** (1 / dimension)
    else:  # By Weyl's law, and finer than that, as these modes hold most of a field's variance.
        sizes = np.abs(np.linalg.det(shape.spans)) / profile(shape.points[shape.cells].mean(axis=1)) ** (dimension / 2)
        below, top = 0.0, 1.5 * (np.pi * dimension**3 * last / sizes.sum()) ** (1 / dimension)
    choices = [(_resolving(shape, reach / top, each, profile), each) for each, reach in _ELEMENTS[dimension].items()]
    shape, element = min(choices, key=lambda choice: _nodes(*choice))
    while _nodes(shape, element) < 4 * last + _SPARE_NODES:  # A coarse first mesh can misjudge the profile.
        shape = shape.bisected(np.arange(len(shape.cells)))
    for _ in range(_MOST_ROUNDS):
        if _nodes(shape, element) > MOST_NODES:
            break
        shape, kind = cut_at_jumps(shape, profile), skfem.MeshLine1 if dimension == 1 else skfem.MeshTri1
        pencil = _Pencil(mesh := kind(shape.points.T.copy(), np.sort(shape.cells).T.copy()), element, profile, is_held)
        try:
            values, vectors = eigenpairs(pencil.stiffness, pencil.mass, first, last, below, 2 / dimension)
        except (np.linalg.LinAlgError, RuntimeError):  # as ARPACK and SuperLU raise
            break
        values[0] = values[0] if first or is_held else 0  # The constant's is exactly 0.
        tier = pencil.tier(values, vectors)
        error, parts = _errors(tier, vectors, pencil, _Pencil(mesh.refined(), element, profile, is_held))
        if error <= TOLERANCE:
            return tier._replace(eigenvalues=np.maximum(values, below), error=np.array(error))
        worst = np.argsort(-parts, kind="stable")
        shape = shape.bisected(worst[: np.searchsorted(np.cumsum(parts[worst]), _MARKED * parts.sum()) + 1])
    return None
