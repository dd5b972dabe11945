"""The likelihood's linear algebra, for patterns that are independent of each other and for those that are not.

Arrays have the bands first, and then a value for each pattern or a matrix. With n_b the bands' weights,

    L = Σ n_b[log det F + tr F⁻¹I],    ∂L = Σ tr(W·∂F), W = n_b(F⁻¹ − F⁻¹IF⁻¹),    information = Σ n_b tr(F⁻¹∂F F⁻¹∂F).
"""

import numpy as np

from fsplse.numerics import Array


class Algebra:
    """For patterns that depend on each other."""

    def periodogram(self, z: Array, bands: list[slice], weights: Array) -> Array:
        """I, from z shaped (pattern, frequency)."""
        return np.array([z[:, band] @ z[:, band].conj().T for band in bands]) / weights[:, None, None]

    def diagonal(self, values: Array) -> Array:
        """A view shaped (band, pattern), which can be written to."""
        return np.einsum("...ii->...i", values)

    def invert(self, covariance: Array) -> tuple[Array, Array]:
        """F⁻¹ and each band's log det F. Raises LinAlgError unless F is positive."""
        from scipy.linalg.lapack import get_lapack_funcs

        roots = np.linalg.cholesky(covariance)
        log_determinants = 2 * np.log(self.diagonal(roots).real).sum(axis=1)
        invert_triangle = get_lapack_funcs("trtri", [roots])
        inverse_roots = np.array([invert_triangle(root, lower=True)[0] for root in roots])
        return inverse_roots.conj().mT @ inverse_roots, log_determinants

    def inverse_root(self, covariance: Array) -> Array:
        """The Hermitian F^(−½)."""
        values, vectors = np.linalg.eigh(covariance)
        return (vectors / np.sqrt(np.maximum(values, 1e-15 * values[:, -1:]))[:, None]) @ vectors.conj().mT

    def applied(self, matrices: Array, z: Array, bands: list[slice]) -> Array:
        """Each band's to its frequencies of z, shaped (pattern, frequency). Those in no band become 0."""
        result = np.zeros_like(z)
        for band, own in zip(bands, matrices, strict=True):
            result[:, band] = self.product(own.reshape(len(z), -1), z[:, band])
        return result

    def product(self, a: Array, b: Array) -> Array:
        """Band by band."""
        return a @ b

    def transposed(self, values: Array) -> Array:
        """Band by band, and not conjugated."""
        return values.mT

    def traces(self, a: Array, b: Array) -> Array:
        """Σ over the bands of tr(ab), for each a and each b on the first axes. The a are Hermitian."""
        return (a.reshape(len(a), -1).conj() @ b.reshape(len(b), -1).T).real

    def weighted(self, values: Array, weights: Array) -> Array:
        """Each band times its weight."""
        return values * weights.reshape(-1, *[1] * (values.ndim - 1))

    def information(self, inverse: Array, slopes: Array, weights: Array) -> Array:
        """`slopes` are the ∂F, with the parameters first."""
        total = np.zeros((len(slopes), len(slopes)))
        together = max(2**16 // slopes[0, 0].size, 1)
        for first in range(0, len(weights), together):
            some = slice(first, first + together)
            steps = self.product(self.weighted(inverse[some], np.sqrt(weights[some])), slopes[:, some])
            total += (steps.reshape(len(slopes), -1) @ self.transposed(steps).reshape(len(slopes), -1).T).real
        return (total + total.T) / 2


class Separate(Algebra):
    """For independent ones, whose matrices are diagonal."""

    def periodogram(self, z: Array, bands: list[slice], weights: Array) -> Array:
        power = z.real**2 + z.imag**2
        return np.array([power[:, band].sum(axis=1) for band in bands]) / weights[:, None]

    def diagonal(self, values: Array) -> Array:
        return values

    def invert(self, covariance: Array) -> tuple[Array, Array]:
        if not (covariance > 1e-300).all():
            raise np.linalg.LinAlgError
        return 1 / covariance, np.log(covariance).sum(axis=1)

    def inverse_root(self, covariance: Array) -> Array:
        return covariance**-0.5

    def product(self, a: Array, b: Array) -> Array:
        return a * b

    def transposed(self, values: Array) -> Array:
        return values
