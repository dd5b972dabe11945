"""What an estimator is told. Nothing here holds the truth."""

from dataclasses import dataclass

import numpy as np

from fsplse.errors import InputError, quoted, suggestion
from fsplse.numerics import Array

DRIFT_PARAMETERS = ("diffusivity", "reversion", "drift")
NOISE_PARAMETERS = ("hurst", "sigma")
PARAMETERS = DRIFT_PARAMETERS + NOISE_PARAMETERS
NOISE_FITS = ("whittle", "variations")


@dataclass(frozen=True, eq=False)
class Known:
    """Mode k has rate λ·alpha[k] + beta[k], where λ is the drift parameter named in `unknown`.

    With `diffusivity` and `reversion` both unknown, the rate is diffusivity·alpha[k] + reversion + beta[k]. With no
    drift parameter unknown it is beta[k]. `hurst` and `sigma` (one for each mode) are None where `unknown` names them.
    """

    alpha: Array
    beta: Array
    hurst: float | None
    sigma: Array | None
    unknown: tuple[str, ...]

    def __init__(
        self,
        alpha: Array | list[float],
        beta: Array | list[float] | float = 0.0,
        hurst: float | None = None,
        sigma: Array | list[float] | float | None = 1.0,
        unknown: str | tuple[str, ...] | list[str] = "drift",
    ) -> None:
        names = {unknown} if isinstance(unknown, str) else set(unknown)
        for name in names - set(PARAMETERS):
            raise InputError(f"`unknown`: {quoted(name)} is not a parameter. {suggestion(name, PARAMETERS)}")
        if "drift" in names and names & {"diffusivity", "reversion"}:
            raise InputError("`unknown`: `drift` cannot be estimated together with another drift parameter.")
        for name, value in ("hurst", hurst), ("sigma", sigma):
            if value is None and name not in names:
                raise InputError(f"`{name}` is not given. Give its value, or name it in `unknown`.")
        if hurst is not None and not 0 < hurst < 1:
            raise InputError(f"`hurst` is {hurst}. It must be strictly between 0 and 1.")
        modes = np.size(alpha)
        fields = {
            "alpha": _per_mode("alpha", alpha, modes),
            "beta": _per_mode("beta", beta, modes),
            "hurst": None if hurst is None or "hurst" in names else float(hurst),
            "sigma": None if "sigma" in names else _per_mode("sigma", sigma, modes),
            "unknown": tuple(name for name in PARAMETERS if name in names),
        }
        for name, field in fields.items():
            object.__setattr__(self, name, field)

    @property
    def drift_names(self) -> tuple[str, ...]:
        return tuple(name for name in self.unknown if name in DRIFT_PARAMETERS)

    @property
    def design(self) -> Array:
        """∂rate/∂parameter, shaped (unknown drift parameter, mode)."""
        return np.array([self.alpha, np.ones_like(self.alpha)])[: len(self.drift_names)]

    def first(self, modes: int) -> "Known":
        """The same for the first modes."""
        sigma = None if self.sigma is None else self.sigma[:modes]
        return Known(self.alpha[:modes], self.beta[:modes], self.hurst, sigma, self.unknown)


def _per_mode(name: str, given: object, modes: int) -> Array:
    values = np.asarray(given, dtype=float)
    if values.ndim > 1 or values.size not in (1, modes):
        raise InputError(f"`{name}` has shape {values.shape}. Give one number, or one for each of the {modes} modes.")
    if not np.isfinite(values).all() or values.min() < 0 or (name == "sigma" and values.min() == 0):
        raise InputError(f"`{name}` must be finite and {'positive' if name == 'sigma' else 'not negative'}.")
    return np.broadcast_to(values, (modes,))


@dataclass(frozen=True)
class Settings:
    """How to estimate."""

    confidence: float | None = 0.95
    noise_fit: str = "whittle"
    sigma_per_mode: bool = False
    centred: bool = False  # A mean was removed, so frequency 0 says nothing.
