"""The N smoothest patterns on some sites: the leading eigenvectors of Σₖ eₖeₖᵀ/(κₖ + κ₁)² there, where the eₖ are the
cosines of the least box that holds the sites. They do not depend on the values, and more of them keep the first ones.
"""

import numpy as np

from fsplse.model.domains.box import Box
from fsplse.model.layout import Layout
from fsplse.numerics import Array

USUAL_PATTERNS = 160  # kept by default, unless the likelihood is diagonal
MOST_PATTERNS = 600  # A fit's cost grows as their cube.
_COSINES = 900  # half as many again, so that the last pattern is still a smooth one


def _least_box(layout: Layout) -> Box:
    return Box(tuple((np.ptp(layout.places, axis=0) + np.median(layout.gaps)).tolist()), "neumann")


def smoothest_patterns(layout: Layout, count: int) -> Array:
    """Orthonormal, and shaped (site, pattern)."""
    box, total = _least_box(layout), _COSINES * 3**layout.is_curved  # A surface tells few of a solid's apart.
    eigenvalues = box.eigenvalues(total)
    cosines = box.at_points(total, layout.places - layout.places.min(axis=0) + np.median(layout.gaps) / 2)
    return np.linalg.svd(cosines / (eigenvalues + eigenvalues[1]), full_matrices=False)[0][:, :count].copy()


def wavelengths(layout: Layout, count: int) -> Array:
    """Roughly those of the first patterns: the cosines' own. The first is infinite."""
    box = Box((float(np.linalg.norm(layout.gaps)),) * 2, "neumann") if layout.is_curved else _least_box(layout)
    with np.errstate(divide="ignore"):
        return 2 * np.pi / np.sqrt(box.eigenvalues(count))
