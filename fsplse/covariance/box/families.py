"""A periodic box's real modes and its waves e^(ik·ξ). A family's j differ only in their signs."""

from typing import Any

import numpy as np

from fsplse.model.domains.box import Box
from fsplse.numerics import Array


def signed_numbers(box: Box, count: int) -> Array:
    """The j of a box's first real modes. In a periodic box a cosine gets +j, and a sine −j."""
    return box.indices(count) // (2 if box.boundary == "periodic" else 1)


def whole_families(box: Box, count: int) -> int:
    """The fewest first modes, from `count` up, that hold every sine and cosine of each of their eigenvalues."""
    eigenvalues = box.eigenvalues(count)
    while eigenvalues[-1] <= eigenvalues[count - 1] * (1 + 1e-9):
        eigenvalues = box.eigenvalues(2 * len(eigenvalues))
    return int(np.searchsorted(eigenvalues, eigenvalues[count - 1] * (1 + 1e-9), side="right"))


def to_real_modes(numbers: Array) -> Any:
    """The sparse U[i, k] = ∫(real mode i)·(complex mode k) of a periodic box, where both have these `signed_numbers`.

    It is unitary on the whole families, and 0 on a family of which some modes are absent.
    """
    from scipy import sparse

    _, family, sizes = np.unique(np.abs(numbers), axis=0, return_inverse=True, return_counts=True)
    whole = np.flatnonzero(sizes[family.ravel()] == 2 ** np.count_nonzero(numbers, axis=1))
    members = sparse.csr_array((np.ones(len(whole)), (whole, family.ravel()[whole])), shape=(len(numbers), len(sizes)))
    real, waves = (members @ members.T).nonzero()
    factors = np.where(numbers[real] > 0, 1, 1j * np.sign(numbers[waves])) / np.sqrt(2)
    values = np.where(numbers[real] == 0, 1, factors).prod(axis=1)
    return sparse.csr_array((values, (real, waves)), shape=(len(numbers), len(numbers)))
