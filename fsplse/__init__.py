"""Monte Carlo studies and drift estimation for linear SPDEs with fractional noise.

The names in `__all__` are the public API. Everything in the subpackages is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fsplse.errors import InputError, RunError
from fsplse.version import __version__

if TYPE_CHECKING:
    from fsplse.api.arrays import apply_estimator, draw
    from fsplse.api.data.fit import Fit
    from fsplse.api.data.fitting import estimate, fit
    from fsplse.api.data.predicting import predict
    from fsplse.api.examples import init
    from fsplse.api.planning import check, theory
    from fsplse.api.results import load, summarise, write_report
    from fsplse.api.sampling import sample
    from fsplse.api.simulation import run, simulate
    from fsplse.api.sizing import plan
    from fsplse.estimators.known import Known
    from fsplse.estimators.returned import Estimate
    from fsplse.model.observations import Observations
    from fsplse.study.plugins.loading import estimator

# Loaded on first use, so that `fsplse --help` and the workers import only what they need.
_HOMES = {
    "api.arrays": ("apply_estimator", "draw"),
    "api.examples": ("init",),
    "api.data.fit": ("Fit",),
    "api.data.fitting": ("estimate", "fit"),
    "api.data.predicting": ("predict",),
    "api.planning": ("check", "theory"),
    "api.results": ("load", "summarise", "write_report"),
    "api.sampling": ("sample",),
    "api.simulation": ("run", "simulate"),
    "api.sizing": ("plan",),
    "estimators.known": ("Known",),
    "estimators.returned": ("Estimate",),
    "model.observations": ("Observations",),
    "study.plugins.loading": ("estimator",),
}

# The first import of the folder theory/ would hide the function `theory`. Do it now, and take the name back.
import_module("fsplse.theory")
globals().pop("theory", None)

__all__ = [
    "Estimate", "Fit", "InputError", "Known", "Observations", "RunError", "__version__", "apply_estimator", "check",
    "draw", "estimate", "estimator", "fit", "init", "load", "plan", "predict", "run", "sample", "simulate", "summarise",
    "theory", "write_report",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"fsplse.{home}"), name)
    raise AttributeError(f"module 'fsplse' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
