"""How much of a medium must be computed: the box that stands for an open one, and the cutoff of the listed modes.

The tail beyond the cutoff is exact but for what depends on a mode's direction, so the cutoff rises until the turning
modes beyond it hardly count. A mode's variance is taken as about q²/(μ^2H·(1 + μ)^(2−2H)) for means, and q²/μ^2H for
instants, at unit step.
"""

import numpy as np
from scipy import fft

from fsplse.covariance.box.basis import BoxBasis
from fsplse.covariance.box.tail import Tail, tail_of
from fsplse.model.layout import Layout
from fsplse.model.medium import Medium

_USUAL_MODES = 1500  # More are listed only for many sites, or where accuracy needs them.
_FINEST_IN_CELLS, _FINEST_AT_POINTS, _FINEST_WITH_NOISE = 1e4, 200.0, 12.0  # |k| × distance


def room_of(medium: Medium, layout: Layout, margins: tuple[float, ...] | None = None) -> BoxBasis:
    """The box whose modes are summed. An open medium's holds the sites and the margins, which default to its own."""
    tilt = tuple(medium.tilt.tolist())
    if not medium.is_open:
        return BoxBasis(medium.lengths, medium.boundary, tilt)
    sides = layout.extent + (medium.margins() if margins is None else margins)
    sides = np.maximum(sides, 1e-3 * max(medium.lengths))
    if layout.grid:
        counts = np.maximum(np.ceil(sides / layout.grid.spacing - 1e-9), layout.grid.places.max(axis=0) + 1)
        sides = layout.grid.spacing * [fft.next_fast_len(int(n)) if n < 1e9 else n for n in counts]
    return BoxBasis(tuple(sides.tolist()), "periodic", tilt)


def least_cutoff(room: BoxBasis, layout: Layout) -> float:
    """Where the modes that the sites resolve end, if those are not too many."""
    lowest = 4 * float(room.units.min())
    cutoff = max(np.pi / np.median(layout.gaps), lowest) * 1.001
    while room.count_below(cutoff) > max(_USUAL_MODES, 4 * len(layout)) and cutoff > 2 * lowest:
        cutoff /= 1.1
    return float(cutoff)


def turning_cutoff(
    medium: Medium, layout: Layout, step: float, hurst: float, averaged: bool, least: float, tolerance: float
) -> float:
    """From `least` up, the first at which the tail's error is a share `tolerance` of the modes' from least/4 on."""
    steep = medium.power > 1 and medium.diffusivity > 0  # Exponentials follow a steep g less closely.
    if not (medium.turns or steep):
        return least
    k = least * 2 ** (np.arange(-8, 160) / 4)
    waves = np.outer(k, np.eye(len(medium.lengths))[0])
    mu, dimension = np.clip(medium.rates(waves).real * step, 1e-12, 1e100), len(medium.lengths)
    variance = medium.levels(waves) ** 2 * mu ** (-2 * hurst) * (1 + mu) ** ((2 * hurst - 2) * averaged) * k**dimension
    variance /= (1 + (k * layout.widths.min()) ** 2 / 8) ** ((dimension + 1) / 2)
    turn = np.linalg.norm(medium.velocity) * k * step * medium.turns
    error = variance * (np.minimum(turn / mu, 1) / (1 + mu) + steep * (0.01 + 1 / (1 + mu)))
    beyond = np.cumsum(error[::-1])[::-1]
    return float(k[8:][min(int((beyond[8:] > tolerance * variance.sum()).sum()), len(k) - 9)])


def tail_for(medium: Medium, layout: Layout, cutoff: float, turns: bool, whole: bool = True) -> Tail:
    """Unless it is `whole`, what only adds to each point's own variance is left out."""
    if layout.has_cells:
        return tail_of(cutoff, _FINEST_IN_CELLS / layout.widths.min(), len(medium.lengths), turns, points=False)
    distances = [layout.gaps, np.array(medium.lengths)]
    if medium.has_walls:  # to each site's mirror images
        distances += [2 * layout.sites.ravel(), 2 * (medium.lengths - layout.sites).ravel()]
    elif not medium.is_open:
        distances.append(medium.lengths - np.ptp(layout.sites, axis=0))
    lengths = np.concatenate(distances)
    finest = (_FINEST_AT_POINTS if whole else _FINEST_WITH_NOISE) / lengths[lengths > 1e-12 * max(medium.lengths)].min()
    return tail_of(cutoff, finest, len(medium.lengths), turns, points=whole)
