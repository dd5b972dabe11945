"""Ages, which count back from the present."""

import re

import numpy as np

from fsplse.errors import Doubt, Remarks, quoted
from fsplse.numerics import Array
from fsplse.readers.time.times import unit_name

_BACK = re.compile(r"(?i)(?<![a-z])((cal\.?[ _]?)?((?:[km]?yrs?|ka)?b\.?p\.?|b2k|bce?)|ago|before\b.*)(?![a-z])")
_GEOLOGICAL = re.compile(r"(?<![A-Za-z])([kK]a|[MG]a|[kKM]ya)(?![a-z])")  # These units are of ages, not of durations.
_AGE = re.compile(r"(?i)(?<![a-z])ages?(?![a-z])")


def read_ages(name: str, unit: str, values: Array) -> tuple[bool, str, Remarks]:
    """Whether times with this name and unit run backwards, their unit alone, and remarks."""
    words = f"{name} {unit}"
    if _BACK.search(words) or _GEOLOGICAL.search(words):
        backwards = bool(np.median(values) > 0)  # Some files write ages as negative times.
        note = f"{quoted(name)} counts back from the present, so its greatest value is the first in time."
        bare = re.sub(r"(?i)^cal\.? ", "", _BACK.sub("", unit).strip(" _"))
        return backwards, unit_name(bare) if bare.islower() else bare, Remarks([note] * backwards, [])
    warning = (
        f"{quoted(name)} is taken to grow with time. If it counts back, name its unit as in `age (yr BP)`; "
        "if not, name it `time`."
    )
    return False, unit, Remarks([], [Doubt.of("the ages may run backwards", warning)] * bool(_AGE.search(name)))
