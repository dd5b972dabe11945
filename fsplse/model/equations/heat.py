"""The heat equation ∂u/∂t = −λ(−Δ)^p u − v·∇u − ρu + σ(1 − ℓ²Δ)⁻¹Ḃᴴ. The mode with the eigenvalue κ = |k|² has

    the noise level σ/(1 + ℓ²κ),    and the rate m = λκ^p + ρ + iv·k,  or  λκ + ρ + |v|²/4λ  between Dirichlet walls.

There, its shape also gains the factor e^(v·ξ/2λ). A reaction P(u), and Burgers' term −b·u·∂u/∂ξ, make it nonlinear.

With the anisotropy r, κ = √r·(k along the long axis)² + (k across it)²/√r.
"""

from functools import partial
from typing import Any

import numpy as np

from fsplse.keys.key import Key, Unit
from fsplse.keys.kinds import COEFFICIENT, Kind, PerAxis, Real, as_items
from fsplse.keys.spelling import word
from fsplse.model.coordinates import Component, Coordinate, Signed, Squared
from fsplse.model.domains.box import Box
from fsplse.model.domains.contract import OPEN, Modes
from fsplse.model.equations.contract import Conflict, Term
from fsplse.model.equations.field import MOST_AXES, STEEPEST
from fsplse.model.equations.shapes import ShapedEquation
from fsplse.model.layout import Layout
from fsplse.model.nonlinearity import Nonlinearity
from fsplse.model.parameters import Parameter, Scales, drift_parameter
from fsplse.numerics import Array

_MOST_ANISOTROPY = 100
_EVEN_BOX = "a box with no `diffusivity_profile`"


class _Velocity(PerAxis):
    def parse(self, written: Any) -> tuple[float, ...]:
        speeds = super().parse(written)
        return speeds if any(speeds) else (0.0,)

    def to_json(self, value: tuple[float, ...]) -> list[float]:
        return list(value)


class _Polynomial(Kind[tuple[float, ...]]):
    takes = "a list of up to four coefficients, from u⁰ up, or `none`"

    def parse(self, written: Any) -> tuple[float, ...]:
        items = [] if word(written) == "none" else as_items(written)
        coefficients = tuple(np.trim_zeros([Real(least=-1e30, most=1e30).parse(item) for item in items], "b"))
        if len(coefficients) > 4:
            raise ValueError(f"its degree is {len(coefficients) - 1}")
        return coefficients

    def to_json(self, value: tuple[float, ...]) -> list[float]:
        return list(value)

    def plain(self, value: tuple[float, ...]) -> list[float]:
        return [*value, 0.0, 0.0, 0.0, 0.0][:4]

    def in_cell(self, value: tuple[float, ...]) -> str:
        return f"[{', '.join(f'{each:.12g}' for each in value)}]" if value else "none"


def _search_velocity(scales: Scales) -> Coordinate:
    """The floor turns the finest pattern by 0.3 radians in a step."""
    return Signed(-10.0, 10.0, stride=1.0, floor=0.3 / (scales.wave_numbers[1] * scales.step))


def _search_range(scales: Scales) -> Coordinate:
    """From a range that hardly damps the finest pattern to a hundred times the broadest one's.

    A field can be smooth because it spreads, or because its forcing is. There is a start for each kind of peak.
    """
    low, high = scales.wave_numbers
    return Squared.up_to(1e4 / low**2, 0.3 / high**2, (0.7 / high, 3 / high), splits=True)


def _search_anisotropy(scales: Scales) -> Coordinate:
    return Component(-(most := np.log(_MOST_ANISOTROPY) / 2), most, stride=0.4)


class Heat(ShapedEquation):
    name = "heat"

    laplacian_power = Key(
        Real("a positive number, up to 1000", above=0, most=1000),
        1.0,
        "p, the power of the negative Laplacian −∇² in the equation. 1 is ordinary diffusion.",
        label="power",
        symbol="p",
        swept=True,
    )
    diffusivity = Key(
        COEFFICIENT, 1.0, "λ, how fast the field spreads: the true coefficient of (−∇²)^p.", symbol="λ", swept=True
    )
    reversion = Key(
        Real(least=-1e100, most=1e100),
        0.0,
        "ρ, the true rate at which the field decays towards 0. It is added to every mode's rate. It may be "
        "[negative](#a-negative-reversion), while those stay positive.",
        symbol="ρ",
        swept=True,
    )
    velocity = Key(
        _Velocity(Real(least=-1e30, most=1e30), "a number in 1D, or else a list with one for each axis"),
        (0.0,),
        "v, the velocity of a current that carries the field: a number in 1D, or else a list with one for each axis.",
        symbol="v",
    )
    noise_range = Key(
        Real("a distance from 0 to 1e30", least=0, most=1e30),
        0.0,
        "ℓ, the distance over which the noise that drives the field is correlated. At 0 it is white in space.",
        label="range",
        symbol="ℓ",
        swept=True,
    )
    anisotropy = Key(
        Real(f"a ratio from 1 to {_MOST_ANISOTROPY}", least=1, most=_MOST_ANISOTROPY),
        1.0,
        "The diffusivity along its [long axis](fields.md#anisotropy) over that across it. `diffusivity` is then their "
        "geometric mean. Only in 2D, with an `open` or `periodic` boundary.",
        swept=True,
    )
    anisotropy_angle = Key(
        Real("an angle from -360 to 360 degrees", least=-360, most=360),
        0.0,
        "The direction of that long axis, in degrees anticlockwise from the first axis, which on a map is east.",
        label="angle",
        swept=True,
    )
    reaction = Key[tuple[float, ...]](
        _Polynomial(),
        (),
        "Adds a polynomial [reaction term](nonlinear.md) P(u) in the field u. List its coefficients from u⁰ up to u³: "
        "`[0, 1, 0, -1]` is u − u³, the Allen–Cahn equation.",
        symbol="P",
        default_text="none",
        describes_data=False,
    )
    burgers = Key(
        Real(least=-1e30, most=1e30),
        0.0,
        "b, the coefficient of [Burgers' term](nonlinear.md) −b·u·∂u/∂ξ, where u is the field and ξ the position. "
        "Only in 1D.",
        symbol="b",
        swept=True,
        describes_data=False,
    )
    parameters = (
        drift_parameter(diffusivity, lambda heat: Unit(length=2 * heat.laplacian_power, time=-1)),
        drift_parameter(reversion, Unit(time=-1), "with a reversion"),
        *map(
            partial(Parameter, velocity, Unit(length=1, time=-1), _search_velocity, "with a current"), range(MOST_AXES)
        ),
        Parameter(noise_range, Unit(length=1), _search_range, "with forcing that is correlated in space"),
        Parameter(
            anisotropy,
            Unit(),
            _search_anisotropy,
            "with a diffusivity that differs by direction",
            nil=1.0,
            in_all=False,
            goes_with="anisotropy_angle",
        ),
        Parameter(
            anisotropy_angle, Unit(angle=1), _search_anisotropy, in_all=False, goes_with="anisotropy", period=180
        ),
    )

    def _stretched(self, modes: Modes) -> Array:
        """κ."""
        if self.anisotropy == 1:
            return modes.eigenvalues
        turned = modes.waves @ [1, 1j] * np.exp(-1j * np.radians(self.anisotropy_angle))
        return turned.real**2 * np.sqrt(self.anisotropy) + turned.imag**2 / np.sqrt(self.anisotropy)

    def terms(self, modes: Modes) -> list[Term]:
        with np.errstate(over="ignore"):
            powers = self._stretched(modes) ** self.laplacian_power
        if self.laplacian_power != 1:  # What underflows stays positive, so that the check of magnitudes sees it.
            powers = np.clip(powers, 1e-300 * (modes.eigenvalues > 0), 1e100)
        return [Term("diffusivity", powers), Term("reversion", np.ones(len(modes)))]

    def noise_shape(self, modes: Modes) -> Array:
        return 1 / (1 + self.noise_range**2 * self._stretched(modes))

    def transport(self, modes: Modes) -> Array | float:
        if not self.has_current:
            return 0.0
        return 1j * (modes.waves @ self.velocity) if self.turns else float(self.tilt @ self.velocity) / 2

    @property
    def has_current(self) -> bool:
        return any(self.velocity)

    @property
    def turns(self) -> bool:
        return self.has_current and self.boundary in ("periodic", OPEN)

    @property
    def mixes(self) -> bool:
        return self.turns or self.anisotropy != 1

    @property
    def departures(self) -> dict[str, str]:
        causes = {Heat.velocity.name: self.has_current, Heat.anisotropy.name: self.anisotropy != 1}
        return {name: f"the {name}" for name, holds in causes.items() if holds}

    @property
    def tilt(self) -> Array:
        return np.array(self.velocity) / (2 * self.diffusivity) if self.has_current and not self.turns else super().tilt

    def margins(self, least_rate: float = 0.0) -> Array:
        """e^(−8.5) is 2·10⁻⁴. A current carries the covariances further, and so does the noise's range."""
        modes, reversion = self.along([1.0], np.eye(self.dimension)), max(self.slowest, least_rate)
        speeds, diffusivities = np.abs(self.rates(modes).imag), self.rate_of(self.terms(modes)[0])
        carried = (speeds + np.sqrt(speeds**2 + 4 * diffusivities * reversion)) / (2 * reversion)
        ranges = self.noise_range * np.sqrt(self._stretched(modes))
        return 8.5 * np.hypot(carried, 1.35 * ranges) + 3 * np.sqrt(diffusivities / reversion)

    @property
    def nonlinearity(self) -> Nonlinearity | None:
        return Nonlinearity(self.reaction, self.burgers) if self.reaction or self.burgers else None

    def _nonlinear_conflict(self) -> Conflict | None:
        if self.burgers and self.dimension > 1:
            return Conflict("burgers", "it needs `dimension: 1`. Set that, or remove this key.")
        obstacles = {
            "a `dimension` of 1 or 2": self.dimension > 2,
            f"a `boundary` that is not `{OPEN}`": self.is_open,
            **{f"no `{name}`": True for name in self.departures},
            _EVEN_BOX: not isinstance(self.domain, Box),
        }
        for need, is_lacking in obstacles.items() if self.nonlinearity else ():
            if is_lacking:
                return Conflict(
                    "reaction" if self.reaction else "burgers", f"it needs {need}. Change that, or remove this key."
                )
        return None

    def _growth_conflict(self) -> Conflict | None:
        if self.reversion >= 0 or (self.has_current and not self.diffusivity):
            return None
        least = self.slowest if self.is_open else float(self.rates(self.modes(np.arange(1))).real.item())
        remedy = f"Raise it above {self.reversion - least:.6g}"
        others = {"dirichlet": ", or raise `diffusivity`.", "": "."}
        remedy += others.get(self.domain.boundary, ", or use `dirichlet` walls.")
        return None if least > 0 else Conflict("reversion", f"it gives the slowest mode the rate {least:.6g}. {remedy}")

    def _against_velocity(self) -> str | None:
        if not isinstance(self.domain, Box):
            return f"a velocity needs {_EVEN_BOX}. Use that, or leave the velocity out."
        if self.boundary == "neumann":
            return "a velocity does not go with `neumann` walls. Use `dirichlet`, `periodic` or `open`."
        if self.laplacian_power != 1:
            return "a velocity does not go with a power of the Laplacian. Set `laplacian_power: 1`."
        if self.dimension > MOST_AXES:
            return f"a velocity needs a `dimension` of at most {MOST_AXES}. Lower that."
        return None

    def _against_anisotropy(self) -> str | None:
        if not isinstance(self.domain, Box):
            return f"an anisotropy needs {_EVEN_BOX}. Use that, or leave the anisotropy out."
        if self.dimension != 2:
            return "an anisotropy needs two dimensions. Leave it out, or use a field with `dimension: 2`."
        if self.domain.boundary not in ("periodic", OPEN):
            return "an anisotropy does not go with walls. Leave it out, or use the `boundary` `open` or `periodic`."
        return None

    def obstacle(self, parameter: Parameter) -> str | None:
        if parameter.key in (Heat.anisotropy, Heat.anisotropy_angle):
            return self._against_anisotropy()
        if parameter.key is not Heat.velocity or parameter.axis is None:
            return None
        beyond = f"`{parameter.name}` needs more axes than `dimension: {self.dimension}` has. Use `velocity`."
        return self._against_velocity() or (beyond if parameter.axis >= self.dimension else None)

    def hides(self, parameter: Parameter, layout: Layout | None) -> str | None:
        if parameter.key is Heat.anisotropy and layout and not layout.shows_every_direction:
            return "needs at least three sites that are not on one line to estimate an anisotropy"
        if parameter.key is not Heat.velocity or parameter.axis is None:
            return None
        if not (self.turns or layout):
            return "needs `sites` to estimate a velocity between walls, as the modes show only its square"
        if not self.diffusivity:
            return "needs a positive `diffusivity` to estimate a velocity"
        if self._against_velocity():
            return "cannot estimate a velocity with `neumann` walls or a power of the Laplacian"
        if layout and not layout.shows_direction(parameter.axis, self.domain.lengths, self.boundary):
            return f"needs sites that are spread along axis {parameter.axis + 1} to tell the sign of `{parameter.name}`"
        return None

    def conflict(self) -> Conflict | None:
        if conflict := super().conflict() or self._nonlinear_conflict() or self._growth_conflict():
            return conflict
        if self.is_open and not self.reversion:
            return Conflict(
                "boundary", "an open medium has no stationary state without a `reversion`. Give a positive one."
            )
        if self.is_open and self.laplacian_power != 1:
            return Conflict("boundary", "`open` needs `laplacian_power: 1`. Set that, or choose another boundary.")
        if self.anisotropy != 1 and (against := self._against_anisotropy()):
            return Conflict("anisotropy", against)
        if self.anisotropy_angle and Heat.anisotropy.name not in self.values:
            return Conflict("anisotropy_angle", "it is the direction of an `anisotropy`. Add one, or remove this key.")
        if not self.has_current:
            return None
        if len(self.velocity) != self.dimension and isinstance(self.domain, Box):
            problem = (
                f"it needs one number for each axis, and has {len(self.velocity)} for `dimension: {self.dimension}`"
            )
            return Conflict("velocity", f"{problem}. A list here is not swept.")
        if against := self._against_velocity():
            return Conflict("velocity", against)
        if not self.diffusivity:
            return Conflict("velocity", "it needs a positive `diffusivity`. Give one, or remove this key.")
        if (steepness := np.abs(self.tilt) @ self.domain.lengths) > STEEPEST / 2:
            problem = f"between Dirichlet walls the field's size would change by e^{steepness:.0f} across the box"
            return Conflict("velocity", f"{problem}. Lower it, raise `diffusivity`, or use `boundary: open`.")
        return None

    def describe(self) -> str:
        sides = " × ".join(f"{side:.6g}" for side in self.domain.lengths)
        boundary = self.boundary if self.boundary in ("periodic", OPEN) else self.boundary.title()
        power = f", Laplacian to the power {self.laplacian_power:g}" if self.laplacian_power != 1 else ""
        if isinstance(domain := self.domain, Box):
            return f"the {self.dimension}D heat equation with {boundary} boundary, side {sides}{power}"
        walls = f", {boundary} boundary" * bool(domain.boundary)
        return f"the heat equation on {domain.words}{walls}{power}"
