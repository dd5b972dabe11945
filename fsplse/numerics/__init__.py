"""Numerical methods that know nothing of SPDEs: roots, Newton's method, interpolation, sums and inversion."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
