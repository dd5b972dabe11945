"""The magnitudes that a scenario must keep to, for floating point to serve."""

import numpy as np

from fsplse.estimators.known import Known
from fsplse.numerics import Array
from fsplse.scenario import models
from fsplse.scenario.keys import Source
from fsplse.scenario.scenario import Scenario

MAX_TAU = 1e15
_MAX_START = 1e10  # in units of the noise; beyond it, rounding swamps the noise
_MAGNITUDES = 1e-40, 1e40  # Fourth cumulants must stay within floating point.


def checked_known(scenario: Scenario, modes: Array, source: Source) -> Known:
    """What the estimators are told, once the magnitudes are seen to be workable."""
    spectrum = ("laplacian_power", "length") if scenario.equation == "heat" else ("alpha", "beta")
    named = next((key for key in spectrum if key in source.places), spectrum[0])
    values = [(named, eigenvalues) for _, _, eigenvalues in models.operators(scenario, modes)]
    for key, array in [*values, ("sigma", scenario.sigma.at(modes))]:
        vanished = key == "sigma" or (scenario.equation == "heat" and array[-1] == 0 and modes[-1] > 0)
        if array.max() > _MAGNITUDES[1] or array[(array > 0) | vanished].min(initial=1) < _MAGNITUDES[0]:
            remedy = "Change the units, or lower `modes`."
            raise source.error(key, f"it gives values outside the limits of 1e-40 to 1e40. {remedy}")
    return models.known(scenario, modes)


def check_process(scenario: Scenario, modes: Array, source: Source) -> None:
    process = models.process(scenario, modes)
    if process.tau.max() > MAX_TAU:
        suspects = ("horizon", "laplacian_power", "diffusivity", "reversion", "drift", "alpha", "length")
        key = next((key for key in suspects if key in source.places), "modes")
        problem = f"the fastest mode has rate × horizon μT = {process.tau.max():.3g}, over the limit of {MAX_TAU:g}"
        raise source.error(key, f"{problem}. Lower `modes`, `horizon` or the rates.")
    if process.start is None and process.tau.min() < 1e-6:
        problem = f"a mode with μT = {process.tau.min():g} has no stationary state to draw from"
        raise source.error(
            "initial", f"{problem}. Raise its rate, for instance with a `reversion`, or start from `zero`."
        )
    if process.start is not None and (np.abs(process.start) > _MAX_START * process.unit).any():
        problem = f"a start is over the limit of {_MAX_START:g} times the noise σT^H, which rounding would then hide"
        raise source.error("initial", f"{problem}. Lower it, or raise `sigma`.")
