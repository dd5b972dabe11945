"""Whether the model fits one record. Several tests look at its residuals from different sides, and Šidák's rule joins
them: with m tests, p = 1 − (1 − the least p)^m.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from fsplse.inference.checks.between import signs_between
from fsplse.inference.checks.residuals import Residuals
from fsplse.inference.checks.signs import Sign, Symptom
from fsplse.inference.checks.spectra import spectral_signs

LEVEL = 0.01


class FitCheck(NamedTuple):
    p_value: float
    symptom: Symptom  # what the most telling test found

    @property
    def fails(self) -> bool:
        """At `LEVEL`."""
        return self.p_value < LEVEL


def shown_p_value(p_value: float) -> str:
    """As "p = 0.03"."""
    return "p < 1e-10" if p_value < 1e-10 else "p > 0.99" if p_value > 0.99 else f"p = {p_value:.2g}"


def check_fit(residuals: Residuals, others: Iterable[Sign] = ()) -> FitCheck:
    """With some other tests of the same fit."""
    signs = [*spectral_signs(residuals), *signs_between(residuals), *others]
    least = min(sign.p_value for sign in signs)
    telling = max((sign for sign in signs if sign.p_value <= max(least, LEVEL / len(signs))), key=lambda s: s.strength)
    return FitCheck(float(-np.expm1(special.xlog1py(len(signs), -least))), telling.symptom)
