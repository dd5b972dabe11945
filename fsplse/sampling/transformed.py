"""What the likelihood needs of modes that are observed continuously (see `fou.transformed`). With u = σT^H,

    product = u²·(q(1)² − p(1)²) = u²·(1 + 2A),    energy = u²·B.

Both can be computed from a path and H, with no knowledge of the rate or of σ. They have streams of their own, so they
are independent of the run's other draws.
"""

import numpy as np

from fsplse.fou.transformed.law import FAST, ScoreLaw
from fsplse.model.observations import TRANSFORM_ENERGY, TRANSFORM_HURST, TRANSFORM_PRODUCT, TRANSFORM_START
from fsplse.model.process import Process, Streams
from fsplse.numerics import Array
from fsplse.sampling.streams import Purpose, stretches, tiles

_AT_ONCE = 2**13  # modes × runs, which stay in the processor's cache
_PURPOSES = Purpose.TRANSFORM_NORMALS, Purpose.TRANSFORM_UNIFORMS


def draw_transform(process: Process, first: int, last: int, streams: Streams) -> dict[str, Array]:
    """Of runs first to last − 1, each shaped (run, mode)."""
    assert process.start is not None
    tau, unit, start = process.tau, process.unit, process.start / process.unit
    product, energy = np.empty((2, len(tau), last - first))
    for tile, depth in tiles(len(tau)):
        own, tops = np.arange(tile.start, tile.stop), range(first // depth * depth, last, depth)
        normals, uniforms = ([streams(purpose, top, tile.start) for top in tops] for purpose in _PURPOSES)
        for piece in stretches(4 * (own // (_AT_ONCE // depth)) + 2 * (start[tile] != 0) + (tau[tile] >= FAST)):
            modes, count = slice(tile.start + piece.start, tile.start + piece.stop), piece.stop - piece.start
            law, squares = ScoreLaw.of(tau[modes], start[modes], process.hurst), unit[modes, None] ** 2
            for top, normal, uniform in zip(tops, normals, uniforms, strict=True):
                score, b = law.draw(normal.standard_normal((count, law.normals, depth)), uniform.random((count, depth)))
                low, high = max(top, first), min(top + depth, last)
                wanted, runs = slice(low - top, high - top), slice(low - first, high - first)
                product[modes, runs] = (squares * (1 + 2 * (score - tau[modes, None] * b)))[:, wanted]
                energy[modes, runs] = (squares * b)[:, wanted]
    start, hurst = (np.broadcast_to(each, energy.T.shape) for each in (process.start, process.hurst))
    return {TRANSFORM_PRODUCT: product.T, TRANSFORM_ENERGY: energy.T, TRANSFORM_START: start, TRANSFORM_HURST: hurst}
