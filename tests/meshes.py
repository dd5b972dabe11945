"""Small meshes as files, and fields on other shapes that the package's sampler did not make."""

from pathlib import Path

import numpy as np
from scipy import sparse

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)], [(0, 1, 2), (0, 2, 3)]
L_SHAPE = (
    [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 1), (0, 2), (1, 2)],
    [(0, 1, 4), (0, 4, 3), (1, 2, 4), (2, 5, 4), (3, 4, 6), (4, 7, 6)],
)


def write_mesh(mesh, name="mesh.obj"):
    points, cells = mesh
    lines = ["v " + " ".join(map(str, (*point, 0)[:3])) for point in points]
    Path(name).write_text("\n".join(lines + ["f " + " ".join(str(n + 1) for n in cell) for cell in cells]) + "\n")
    return str(name)


def finite_volumes(centres, volumes, first, second, conductances):
    """The eigenvalues and the modes of the flows between neighbouring volumes, with closed walls."""
    flows = sparse.coo_array((conductances, (first, second)), (len(centres),) * 2).toarray()
    stiffness = np.diag((flows + flows.T).sum(axis=1)) - flows - flows.T
    values, vectors = np.linalg.eigh(stiffness / np.sqrt(np.outer(volumes, volumes)))
    return np.maximum(values, 0), vectors / np.sqrt(volumes)[:, None]


def l_in_squares(profile, fine=16):
    """The L's eigenvalues, its cells of side ½, and the modes' means over those."""
    index = np.argwhere(np.minimum(*np.indices((2 * fine,) * 2)) < fine)
    centres, (first, second) = (index + 0.5) / fine, np.nonzero(np.triu(abs(index[:, None] - index).sum(axis=2) == 1))
    conductances = 2 / (1 / profile(*centres[first].T) + 1 / profile(*centres[second].T))
    values, modes = finite_volumes(centres, np.full(len(index), fine**-2.0), first, second, conductances)
    cells, which = np.unique(index // (fine // 2), axis=0, return_inverse=True)
    return values, (cells + 0.5) / 2, np.array([modes[which.ravel() == n].mean(axis=0) for n in range(len(cells))])


def stepped(generator, rates, shapes, step, steps):
    """Stationary values at H = ½ and σ = 1, shaped (site, time), by each mode's exact autoregression."""
    decay, sd = np.exp(-rates * step), (2 * rates) ** -0.5
    paths = [sd * generator.standard_normal(len(rates))]
    for shock in generator.standard_normal((steps, len(rates))):
        paths.append(decay * paths[-1] + sd * np.sqrt(1 - decay**2) * shock)
    return shapes @ np.array(paths).T
