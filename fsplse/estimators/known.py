"""What an estimator is told. Nothing here holds the truth."""

from collections.abc import Collection, Iterable
from copy import copy
from dataclasses import dataclass

import numpy as np

from fsplse.errors import InputError, quoted, suggestion
from fsplse.keys.per_mode import PerMode
from fsplse.model.domains.contract import Domain
from fsplse.model.equations import EQUATIONS, drift_parameters
from fsplse.model.equations.contract import Equation
from fsplse.model.medium import MOST_AXES
from fsplse.model.model import Measurement
from fsplse.model.observations import real_array
from fsplse.numerics import Array

NOISE_PARAMETERS = ("hurst", "sigma")
NOISE_RANGE, OBSERVATION_NOISE = "noise_range", "observation_noise"


def velocity_names(axes: int) -> tuple[str, ...]:
    """The velocity's parameters."""
    return tuple(f"velocity_{axis + 1}" for axis in range(axes))


MEASURED_PARAMETERS = (*velocity_names(MOST_AXES), NOISE_RANGE, OBSERVATION_NOISE)  # Only a `Measurement` has these.
OTHER_PARAMETERS = (*NOISE_PARAMETERS, *MEASURED_PARAMETERS)  # than the drift's


def parameters() -> tuple[str, ...]:
    """All that can be unknown."""
    return (*drift_parameters(), *OTHER_PARAMETERS)


def in_order(names: Collection[str], equation: type[Equation]) -> tuple[str, ...]:
    """Unknowns in the order of the rows: the equation's, and then the others."""
    return tuple(name for name in (*equation.parameters, *OTHER_PARAMETERS) if name in names)


@dataclass(frozen=True, eq=False)
class Known:
    """What an estimator is told of the modes. Mode k has the rate λ·alpha[k] + beta[k].

    With `diffusivity` and `reversion` both unknown, the rate is diffusivity·alpha[k] + reversion + beta[k]. With no
    drift parameter unknown it is beta[k].

    Args:
        alpha: What the unknown drift parameter λ multiplies, for each mode.
        beta: The known part of the rate: one number, or one for each mode.
        hurst: H. It becomes None if `unknown` names it.
        sigma: The noise level: one number, or one for each mode. It becomes None if `unknown` names it.
        unknown: The name or names of what is to be estimated.
    """

    alpha: Array
    beta: Array
    hurst: float | None
    sigma: Array | None
    unknown: tuple[str, ...]
    measurement: Measurement | None  # None for instant, exact and complete values of modes
    confidence: float | None = 0.95  # the level that intervals should have; None if none are wanted
    _domain: Domain | None = None
    _numbers: Array | None = None  # of these modes among the domain's

    def __init__(
        self,
        alpha: Array | list[float],
        beta: Array | list[float] | float = 0.0,
        hurst: float | None = None,
        sigma: Array | list[float] | float | None = 1.0,
        unknown: str | tuple[str, ...] | list[str] = "drift",
    ) -> None:
        names = set(map(str, unknown if isinstance(unknown, Iterable) and not isinstance(unknown, str) else [unknown]))
        if not names:
            raise InputError(f"`unknown` is empty. Name what is to be estimated, from: {', '.join(parameters())}.")
        for name in names - set(parameters()):
            raise InputError(f"`unknown`: {quoted(name)} is not a parameter. {suggestion(name, parameters())}")
        drifts = names - set(OTHER_PARAMETERS)
        equation = next((equation for equation in EQUATIONS.values() if drifts <= set(equation.parameters)), None)
        if equation is None:
            together = " and ".join(f"`{name}`" for name in sorted(drifts))
            raise InputError(f"`unknown`: no equation has {together}, so they cannot be estimated together.")
        for name, value in ("hurst", hurst), ("sigma", sigma):
            if value is None and name not in names:
                raise InputError(f"`{name}` is not given. Give its value, or name it in `unknown`.")
        if hurst is not None and (
            real_array("hurst", hurst).size != 1 or not 0 < real_array("hurst", hurst).item() < 1
        ):
            raise InputError(f"`hurst` is {quoted(hurst)}. It must be one number strictly between 0 and 1.")
        modes = max(real_array("alpha", alpha).size, 1)
        fields = {
            "alpha": _per_mode("alpha", alpha, modes),
            "beta": _per_mode("beta", beta, modes),
            "hurst": None if hurst is None or "hurst" in names else real_array("hurst", hurst).item(),
            "sigma": None if "sigma" in names else _per_mode("sigma", sigma, modes),
            "unknown": in_order(names, equation),
        }
        for name, field in fields.items():
            object.__setattr__(self, name, field)
        measurement = None
        if names & set(MEASURED_PARAMETERS):
            levels = None if self.sigma is None else PerMode(values=tuple(self.sigma.tolist()))
            measurement = Measurement(None, None, levels, averaged=False, noise=0.0, stationary=False)
        object.__setattr__(self, "measurement", measurement)

    def _with(self, **fields: object) -> "Known":
        known = copy(self)
        vars(known).update(fields)
        return known

    def measured(self, measurement: Measurement | None) -> "Known":
        """The same, of values that were measured so."""
        return self._with(measurement=measurement)

    def at_level(self, confidence: float | None) -> "Known":
        """The same, where intervals are wanted at that level."""
        return self._with(confidence=confidence)

    @property
    def indices(self) -> Array | None:
        """Each eigenfunction's half waves along each axis, shaped (mode, axis); None without a box.

        In a periodic box they are even, and negative for a sine.
        """
        if self._domain is None or self._numbers is None:
            return None
        return self._domain.indices(int(self._numbers[-1]) + 1)[self._numbers]

    def eigenfunctions(self, points: Array | list[float] | list[list[float]]) -> Array:
        """The orthonormal eigenfunctions of the Laplacian, shaped (point, mode).

        Args:
            points: Coordinates from the box's corner, shaped (point, axis). In 1D, plain numbers will do.
        """
        if self._domain is None or self._numbers is None:
            raise InputError("These modes have no eigenfunctions. Use an equation on a box that is not `open`.")
        axes, places = len(self._domain.lengths), real_array("points", points)
        places = places.reshape(-1, 1) if axes == 1 and places.ndim < 2 else np.atleast_2d(places)
        if places.ndim != 2 or places.shape[1] != axes:
            raise InputError(f"`points` has shape {places.shape}. Give (point, axis), with {axes} on the second.")
        return self._domain.at_points(int(self._numbers[-1]) + 1, places)[:, self._numbers]

    @property
    def sites(self) -> Array | None:
        """The coordinates of the points or of the cells' centres, shaped (site, axis); None without sites."""
        layout = self.measurement and self.measurement.layout
        return layout.sites.copy() if layout else None

    @property
    def drift_names(self) -> tuple[str, ...]:
        """The unknown drift parameters."""
        return tuple(name for name in self.unknown if name not in OTHER_PARAMETERS)

    @property
    def noise_is_known(self) -> bool:
        """Whether both H and σ are."""
        return self.hurst is not None and self.sigma is not None

    def variance_unit(self, horizon: float) -> Array:
        """σ²T^2H, which is x²/y² where y is the mode at unit horizon and unit noise. The noise must be known."""
        assert self.sigma is not None and self.hurst is not None
        return self.sigma**2 * horizon ** (2 * self.hurst)

    @property
    def design(self) -> Array:
        """∂rate/∂parameter, shaped (unknown drift parameter, mode)."""
        return np.array([self.alpha, np.ones_like(self.alpha)])[: len(self.drift_names)]

    def first(self, modes: int) -> "Known":
        """The same for the first modes."""
        per_mode = {name: getattr(self, name) for name in ("alpha", "beta", "sigma", "_numbers")}
        return self._with(**{name: values[:modes] for name, values in per_mode.items() if values is not None})


def _per_mode(name: str, given: object, modes: int) -> Array:
    values = real_array(name, given)
    if values.ndim > 1 or values.size not in (1, modes):
        raise InputError(f"`{name}` has shape {values.shape}. Give one number, or one for each of the {modes} modes.")
    if not np.isfinite(values).all() or values.min() < 0 or (name == "sigma" and values.min() == 0):
        raise InputError(f"`{name}` must be finite and {'positive' if name == 'sigma' else 'not negative'}.")
    return np.broadcast_to(values, (modes,))


def known_of(
    equation: Equation, modes: Array, unknown: tuple[str, ...], hurst: float | None, sigma: PerMode | None
) -> Known:
    """What an observer knows of the numbered modes. The values of the equation's unknown parameters are not read."""
    terms, zero = equation.terms(modes), np.zeros(len(modes))
    alpha = next((term.eigenvalues for term in terms if term.parameter in unknown), zero)
    beta = sum((equation.rate_of(term) for term in terms if term.parameter not in unknown), zero)
    levels = None if sigma is None else sigma.at(modes) * equation.noise_shape(modes)
    domain = None if equation.medium and equation.medium.is_open else equation.domain
    return Known(alpha, beta, hurst, levels, unknown)._with(_domain=domain, _numbers=modes)
