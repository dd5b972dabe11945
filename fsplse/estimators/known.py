"""What an estimator is told. Nothing here holds the truth."""

from collections.abc import Iterable, Mapping
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fsplse.errors import InputError, quoted, suggestion
from fsplse.keys.per_mode import PerMode
from fsplse.model.coordinates import Values
from fsplse.model.domains.box import Box
from fsplse.model.domains.contract import Domain, Modes
from fsplse.model.equations import EQUATIONS, every_parameter
from fsplse.model.equations.contract import Equation, Term
from fsplse.model.layout import Layout
from fsplse.model.model import Model
from fsplse.model.observations import real_array
from fsplse.numerics import Array


@dataclass(frozen=True, eq=False)
class Known:
    """What an estimator is told of the modes. Mode k has the rate λ·alpha[k] + beta[k].

    With `diffusivity` and `reversion` both unknown, the rate is diffusivity·alpha[k] + reversion + beta[k]. With no
    drift parameter unknown it is beta[k]. A plug-in is given None for `beta` or `sigma` where that depends on an
    unknown, as a current between walls adds v²/4λ to the rates, and `noise_range` shapes the noise levels.

    Args:
        alpha: What the unknown drift parameter λ multiplies, for each mode.
        beta: The known part of the rate: one number, or one for each mode. It may be negative where `alpha` is not 0.
        hurst: H. It becomes None if `unknown` names it.
        sigma: The noise level: one number, or one for each mode. It becomes None if `unknown` names it.
        unknown: The name or names of what is to be estimated.
    """

    alpha: Array
    beta: Array
    hurst: float | None
    sigma: Array | None
    unknown: tuple[str, ...]
    confidence: float | None = 0.95  # the level that intervals should have; None if none are wanted
    _keys: tuple[tuple[str, Any], ...] = ()  # names and plain values, beside or in place of the model's
    _numbers: Array | None = None  # of these modes among the equation's
    _unsure: tuple[str, ...] = ()  # those of `beta` and `sigma` that leave out what an unknown adds

    def __init__(
        self,
        alpha: Array | list[float],
        beta: Array | list[float] | float = 0.0,
        hurst: float | None = None,
        sigma: Array | list[float] | float | None = 1.0,
        unknown: str | tuple[str, ...] | list[str] = "drift",
    ) -> None:
        names = set(map(str, unknown if isinstance(unknown, Iterable) and not isinstance(unknown, str) else [unknown]))
        parameters = every_parameter()
        if not names:
            raise InputError(f"`unknown` is empty. Name what is to be estimated, from: {', '.join(parameters)}.")
        for name in names - set(parameters):
            raise InputError(f"`unknown`: {quoted(name)} is not a parameter. {suggestion(name, parameters)}")
        drifts = {name for name in names if parameters[name].is_drift}
        if not any(drifts <= set(equation.drift_names) for equation in EQUATIONS.values()):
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
        fields: dict[str, Any] = {
            "alpha": _per_mode("alpha", alpha, modes),
            "beta": _per_mode("beta", beta, modes, is_signed=True),
            "hurst": None if hurst is None or "hurst" in names else real_array("hurst", hurst).item(),
            "sigma": None if "sigma" in names else _per_mode("sigma", sigma, modes),
            "unknown": tuple(name for name in parameters if name in names),
        }
        if np.any((fields["beta"] < 0) & ((fields["alpha"] == 0) | (not drifts))) and len(drifts) < 2:
            raise InputError("`beta` can be negative only where an unknown times `alpha` is added to it.")
        for name, field in fields.items():
            object.__setattr__(self, name, field)

    @cached_property
    def model(self) -> Model:
        """All that it is told. The fields say the same of plain modes."""
        drifts = [name for name in self.unknown if every_parameter()[name].is_drift]
        terms = [*map(Term, drifts, (self.alpha, np.ones_like(self.alpha))), Term(None, self.beta)]
        levels = None if self.sigma is None else PerMode(values=tuple(self.sigma.tolist()))
        return Model(_ListedRates(terms), self.unknown, self.hurst, levels)

    @property
    def measurement(self) -> Model | None:
        """The model, unless it is plain."""
        return None if self.model.is_plain else self.model

    @property
    def _domain(self) -> Domain | None:
        return None if self.model.equation.is_open else self.model.equation.domain

    def _with(self, **fields: object) -> "Known":
        known = copy(self)
        vars(known).update(fields)
        return known

    def with_keys(self, keys: Mapping[str, Any]) -> "Known":
        """The same, with these among its `parameters`. It does not keep the value of an unknown."""
        hidden = {every_parameter()[name].key.name: None for name in self.unknown}
        return self._with(_keys=tuple({**dict(self._keys), **keys, **hidden}.items()))

    @property
    def parameters(self) -> dict[str, Any]:
        """The keys of the equation, the noise and the design as the estimator is told them. An unknown is None."""
        model = self.model
        keys = {key.name: key.plain(model.equation.values) for key in model.equation.keys}
        keys |= {"hurst": model.hurst, "sigma": model.sigma and model.sigma.written, "averaged": model.averaged}
        keys |= {"observation_noise": model.noise, "observation_hurst": model.noise_hurst}
        return deepcopy(keys | dict(self.with_keys({})._keys))

    def measured(self, model: Model) -> "Known":
        """The same, of values that have this model."""
        return self._with(model=model)

    def at_level(self, confidence: float | None) -> "Known":
        """The same as a user is given it, where intervals are wanted at that level."""
        return self._with(confidence=confidence, **dict.fromkeys(self._unsure))

    def as_built_in(self) -> "Known":
        """The inverse, for an estimator that says what it ignores."""
        if not self._unsure or self._numbers is None:
            return self
        return known_of(self.model, self._numbers)._with(_keys=self._keys)

    @property
    def indices(self) -> Array | None:
        """Each eigenfunction's half waves along each axis, shaped (mode, axis); None if there are none.

        In a periodic box they are even, and negative for a sine. A sphere has (l, m) and a disc (m, n), where m is
        negative for a sine. With a mesh or a profile, the one column counts the modes from 1.
        """
        if self._domain is None or self._numbers is None:
            return None
        return self._domain.indices(int(self._numbers[-1]) + 1)[self._numbers]

    def eigenfunctions(self, points: Array | list[float] | list[list[float]]) -> Array:
        """The orthonormal eigenfunctions of the equation, shaped (point, mode). They are NaN outside a disc or a mesh.

        Args:
            points: Coordinates as in `sites`, shaped (point, axis). In 1D, plain numbers will do.
        """
        if self._domain is None or self._numbers is None:
            raise InputError("These modes have no eigenfunctions. Use the heat equation, with no `open` boundary.")
        axes, places = len(self._domain.lengths), real_array("points", points)
        places = places.reshape(-1, 1) if axes == 1 and places.ndim < 2 else np.atleast_2d(places)
        if places.ndim != 2 or places.shape[1] != axes:
            raise InputError(f"`points` has shape {places.shape}. Give (point, axis), with {axes} on the second.")
        domain, values = self._domain, np.full((len(places), len(self._numbers)), np.nan)
        if (inside := isinstance(domain, Box) | domain.holds(Layout.of_points(places))).any():
            values[inside] = domain.at_points(int(self._numbers[-1]) + 1, places[inside])[:, self._numbers]
        return values

    @property
    def sites(self) -> Array | None:
        """The coordinates of the points or of the cells' centres, shaped (site, axis); None without sites."""
        return self.model.layout.sites.copy() if self.model.layout else None

    @property
    def drift_names(self) -> tuple[str, ...]:
        """The unknown drift parameters."""
        return self.model.drift_names

    @property
    def noise_is_known(self) -> bool:
        """Whether both H and σ are."""
        return self.model.noise_is_known

    def variance_unit(self, horizon: float) -> Array:
        """σ²T^2H, which is x²/y² where y is the mode at unit horizon and unit noise. The noise must be known."""
        assert self.sigma is not None and self.hurst is not None
        return self.sigma**2 * horizon ** (2 * self.hurst)

    @property
    def design(self) -> Array:
        """∂rate/∂parameter, shaped (unknown drift parameter, mode)."""
        return np.array([self.alpha, np.ones_like(self.alpha)])[: len(self.drift_names)]

    @property
    def origin(self) -> float:
        """Where the search for one drift parameter begins: at 0, or else where the slowest mode's rate is 0."""
        if len(self.drift_names) != 1 or not (self.model.is_signed or (self.beta < 0).any()):
            return 0.0
        return float((-self.beta[self.alpha > 0] / self.alpha[self.alpha > 0]).max(initial=-np.inf))

    def from_origin(self) -> "Known":
        """The same, for the drift parameter less its `origin`."""
        beta = np.maximum(self.beta + self.origin * self.alpha, 0)
        return self._with(beta=beta, model=replace(self.model, is_signed=False))

    def first(self, modes: int) -> "Known":
        """The same for the first modes."""
        per_mode = {name: getattr(self, name) for name in ("alpha", "beta", "sigma", "_numbers")}
        return self._with(**{name: values[:modes] for name, values in per_mode.items() if values is not None})


def _per_mode(name: str, given: object, modes: int, is_signed: bool = False) -> Array:
    values = real_array(name, given)
    if values.ndim > 1 or values.size not in (1, modes):
        raise InputError(f"`{name}` has shape {values.shape}. Give one number, or one for each of the {modes} modes.")
    if not np.isfinite(values).all() or (values.min() < 0 and not is_signed) or (name == "sigma" and not values.all()):
        sign = "" if is_signed else " and positive" if name == "sigma" else " and not negative"
        raise InputError(f"`{name}` must be finite{sign}.")
    return np.broadcast_to(values, (modes,))


class _ListedRates(Equation):
    """The equation of a `Known` that a user made. It borrows other equations' parameters."""

    name = "listed"

    def __init__(self, terms: list[Term], values: Values | None = None) -> None:
        self._terms, self.values, self.all_parameters = terms, values or {}, every_parameter()
        self.drift_names = tuple(name for name, _ in terms if name)

    def __reduce__(self) -> tuple[Any, ...]:
        return _ListedRates, (self._terms, self.values)

    def terms(self, modes: Modes) -> list[Term]:
        return [Term(name, eigenvalues[modes.numbers]) for name, eigenvalues in self._terms]

    def at(self, values: Values) -> "_ListedRates":
        return _ListedRates(self._terms, values)

    def coefficient(self, parameter: str | None) -> float:
        return self.values.get(parameter or "", 1.0)


def _known_rates(equation: Equation, terms: list[Term], unknown: tuple[str, ...]) -> Array:
    return sum((equation.rate_of(term) for term in terms if term.parameter not in unknown), 0.0 * terms[0].eigenvalues)


def known_of(model: Model, numbers: Array) -> Known:
    """What an observer knows of the numbered modes. The values of the equation's unknown parameters are not read."""
    equation, unknown, zero = model.equation, model.unknown, np.zeros(len(numbers))
    terms = equation.terms(modes := equation.modes(numbers))
    alpha = next((term.eigenvalues for term in terms if term.parameter in unknown), zero)
    beta = _known_rates(equation, terms, unknown)
    levels = None if model.sigma is None else model.sigma.at(numbers) * equation.noise_shape(modes)
    unsure: list[str] = []
    if equation.has_current or model.measured_names:
        probes = model.probe, equation.at(dict.fromkeys(unknown, 1.0))
        one, other = (_known_rates(own, own.terms(modes), unknown) + np.real(own.transport(modes)) for own in probes)
        beta, unsure = (beta, ["beta"]) if np.any(one != other) else (one, [])
        unsure += ["sigma"] * bool((probes[0].noise_shape(modes) != probes[1].noise_shape(modes)).any())
    known = Known(alpha, beta, model.hurst, levels, unknown or "drift")  # A user's own needs one.
    return known._with(model=model, unknown=unknown, _numbers=numbers, _unsure=tuple(unsure))
