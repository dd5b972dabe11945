"""The nonlinear term's first K modes,

    Fₖ(x) = ⟨P(u) + P″(u)·s²/2 − (b/2)·∂(u² + s²)/∂ξ, eₖ⟩,    u = Σ xₖeₖ.

Here s² is the variance of the modes that are left out. The first modes cannot see its ripples, so it is taken as its
mean over the box. The exception is a Neumann wall, where it is twice that.

One axis of a box: from its first eigenfunctions' coefficients to values at n equally spaced points, and back.

With n over twice the most half waves, the way back is exact for a cubic, but for even powers between Dirichlet walls.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from fsplse.model.domains.axis import GridAxis
from fsplse.model.domains.box import Box
from fsplse.model.layout import Layout
from fsplse.model.nonlinearity import Nonlinearity
from fsplse.model.support import Cell
from fsplse.numerics import Array

Linear = Callable[[Array], Array]  # It acts on the last axis.
_MOST_FOR_A_MATRIX = 200  # functions; beyond, an FFT is faster


class NonlinearTerm:
    def __init__(self, nonlinearity: Nonlinearity, box: Box, modes: int) -> None:
        axes, sides = axes_of(box, modes), np.array(box.lengths)
        self._shape = tuple(axis.count for axis in axes)
        self._places = np.ravel_multi_index(tuple(box.numbers(modes).T), self._shape)
        self._out = [fastest(axis, axis.to_values, axis.count) for axis in axes]
        self._back = [fastest(axis, axis.to_coefficients, axis.points) for axis in axes]
        self._burgers = nonlinearity.burgers
        self._slope = fastest(axes[0], slope_of(axes[0]), axes[0].points) if self._burgers else None
        constant, self.linear, self._square, self._cube = np.append(nonlinearity.reaction, [0] * 4)[:4]
        integrals = box.at_sites(modes, Layout(sides[None] / 2, Cell(sides)))[0] * sides.prod()
        self._constant, self._of_variance = constant * integrals, self._square * integrals
        if self._burgers and box.boundary == "neumann":
            near, far = box.at_points(modes, np.array([0 * sides, sides]))
            self._of_variance -= self._burgers / 2 * (far - near)

    def field(self, x: Array) -> Array:
        """u at the points, from modes shaped (run, mode). In 2D its axes come in reverse."""
        if len(self._shape) == 1:
            return self._out[0](x)
        table = np.zeros((len(x), self._shape[0] * self._shape[1]))
        table[:, self._places] = x
        return self._out[0](self._out[1](table.reshape(-1, *self._shape)).swapaxes(1, 2))

    def _modes(self, values: Array) -> Array:
        if len(self._shape) == 1:
            return self._back[0](values)
        return self._back[1](self._back[0](values).swapaxes(1, 2)).reshape(len(values), -1).take(self._places, axis=1)

    def __call__(self, x: Array, left_out: float) -> Array:
        """F, shaped like x. `left_out` is s²."""
        total = (self.linear + 3 * self._cube * left_out) * x
        total += self._constant + self._of_variance * left_out
        if not (self._square or self._cube or self._slope):
            return total
        u = self.field(x)
        squares = u * u
        if self._slope:
            total -= self._burgers / 2 * self._slope(squares)
        if self._square or self._cube:
            u *= self._cube
            u += self._square
            u *= squares
            total += self._modes(u)
        return total

    def _derivative(self, u: Array) -> Array:
        return self.linear + u * (2 * self._square + 3 * self._cube * u)

    def totals(self, x: Array, weights: Array) -> Array:
        """Of xₖFₖ, of mₖ = ⟨P′(u) + P‴s²/2, eₖ²⟩, and of (Fₖ − xₖ·mean mₖ)², over the rows of x.

        The result is shaped (which, s² = 0 or 1, mode).
        """
        work, u = weights @ (x * (term := self(x, 0.0))), self.field(x).reshape(len(x), -1)
        slopes, seen = weights @ self._derivative(u), []
        for low in range(0, count := x.shape[1], width := max(2**22 // u.shape[1], 1)):
            squares = self.field(np.eye(min(width, count - low), count, low)).reshape(-1, u.shape[1]) ** 2
            seen += (squares @ slopes / squares.sum(axis=1)).tolist()
        more = weights @ (x * (3 * self._cube * x + self._of_variance))
        rest = weights @ (term - x * seen / weights.sum()) ** 2
        return np.array([[work, work + more], [seen, np.add(seen, 3 * self._cube * weights.sum())], [rest, rest]])

    def slopes(self, x: Array) -> tuple[Array, Array]:
        """The least and the greatest P′(u) over the box, for each row of x."""
        slopes = self._derivative(self.field(x).reshape(len(x), -1))
        return slopes.min(axis=1), slopes.max(axis=1)


def axes_of(box: Box, modes: int) -> list[GridAxis]:
    """For its first modes."""
    tops, offset = box.numbers(modes).max(axis=0), 0.5 * (box.boundary != "periodic")
    points = [fft.next_fast_len(2 * abs(int(waves)) + 1, real=True) for waves in box.axes[0].indices(tops)]
    return [GridAxis(axis, n, offset, int(top) + 1) for axis, n, top in zip(box.axes, points, tops, strict=True)]


def fastest(grid: GridAxis, operation: Linear, inputs: int) -> Linear:
    """An operation that takes so many numbers, as a matrix where that is faster."""
    if grid.count > _MOST_FOR_A_MATRIX:
        return operation
    matrix = np.ascontiguousarray(operation(np.eye(inputs)))
    return lambda x: (x.reshape(-1, inputs) @ matrix).reshape(*x.shape[:-1], -1)


def slope_of(grid: GridAxis) -> Linear:
    """From the square w of such a sum, at the points, to ⟨w′, e⟩ exactly."""
    (length, boundary), count, n = grid.axis, grid.count, grid.points
    indices, root = grid.axis.indices(np.arange(count)), np.sqrt(n / length)
    waves = np.pi / length * indices
    if boundary == "dirichlet":
        return lambda squares: fft.dct(squares, norm="ortho")[..., 1 : count + 1] * (-waves / root)
    if boundary == "periodic":  # A slope turns each cosine into its sine, and back.
        whole, partners = GridAxis(grid.axis, n, 0, count | 1), np.arange(count) + np.sign(indices)
        return lambda squares: whole.to_coefficients(squares)[..., partners] * waves
    # ⟨e′ₖ, eₘ⟩ = −(2/L)·k·(1/(k − m) + 1/(k + m)) where k + m is odd: a convolution, once k is given both signs.
    size = fft.next_fast_len(2 * n + count, real=True)
    gaps = np.arange(size) - size * (np.arange(size) >= n + count)
    kernel = 1j * fft.rfft(np.where(gaps % 2, 1 / np.where(gaps, gaps, 1), 0))
    scale = 4 / (length * root) * np.where(indices, 1, np.sqrt(0.5))

    def convolved(squares: Array) -> Array:
        odd = fft.rfft(fft.dct(squares, norm="ortho") * np.arange(n), size).imag
        return fft.irfft(odd * kernel, size)[..., :count] * scale

    return convolved
