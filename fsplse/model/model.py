"""How values were measured, as far as an estimator is told."""

from dataclasses import dataclass

from fsplse.keys.per_mode import PerMode
from fsplse.model.layout import Layout
from fsplse.model.medium import Medium
from fsplse.model.removal import MEAN_ALONE, RemovedTerms


@dataclass(frozen=True, eq=False)
class Measurement:
    """Whatever is unknown is 0 here."""

    medium: Medium | None  # None if the equation has no field
    layout: Layout | None  # None if the values are of modes
    sigma: PerMode | None  # before the medium's own levels; None if it is unknown
    averaged: bool
    noise: float  # the sd of the errors
    stationary: bool
    has_modes: bool = True  # whether the observations hold complete paths of the modes that `Known` describes
    removed: RemovedTerms = MEAN_ALONE  # what the values say nothing of
    finest: tuple[float, ...] = ()  # the greatest wave number on each axis, if the field has no finer modes

    @property
    def departures(self) -> list[str]:
        """From instant and exact values of real modes, in words."""
        named = {
            "the velocity": self.medium and any(self.medium.velocity),
            "the averaging": self.averaged,
            "the errors of measurement": self.noise,
            "the removed terms": not self.removed.is_mean,
        }
        return [name for name, departs in named.items() if departs]
