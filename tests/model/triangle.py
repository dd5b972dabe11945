"""A domain that the package lacks, and the heat equation on it: the half of a unit square where y < x, held at 0."""

import numpy as np

from fsplse.model.domains.contract import Domain
from fsplse.model.equations.heat import Heat


class Triangle(Domain):
    lengths = (1.0, 1.0)

    def _half_waves(self, count):
        m, n = np.tril_indices(2 * int(np.sqrt(count)) + 3, -1) + np.ones((2, 1))
        first = np.argsort(m**2 + n**2, kind="stable")[:count]
        return np.pi * m[first], np.pi * n[first]

    def eigenvalues(self, count):
        return np.square(self._half_waves(count)).sum(axis=0)

    def at_points(self, count, points):
        (m, n), (x, y) = self._half_waves(count), points.T[:, :, None]
        return 2 * (np.sin(m * x) * np.sin(n * y) - np.sin(n * x) * np.sin(m * y))


class HeatOnATriangle(Heat):
    name, domain = "heat_on_a_triangle", Triangle()
