"""What the estimators that rest on each mode's energy share: where they apply, and which route serves them.

`tabulated` serves the paper's own setting, at a cost that does not grow with the modes. `general` serves the rest.
There an unknown H and σ are fitted first, and plugged in.
"""

from collections.abc import Sequence

from fsplse.estimators.contract import Estimator, SharedWork, Task
from fsplse.estimators.known import Known
from fsplse.estimators.least_squares.variations import VariationsFits
from fsplse.estimators.likelihood.plain.fit import WhittleFits
from fsplse.estimators.noise import FEWEST_STEPS, SECONDS_PER_FITTED_MODE, NoiseFits
from fsplse.model.design import Design
from fsplse.model.model import Model
from fsplse.model.parameters import NOISE_PARAMETERS

NOISE_FITS: dict[str, type[NoiseFits]] = {WhittleFits.name: WhittleFits, VariationsFits.name: VariationsFits}


def is_tabulated(unknown: tuple[str, ...], design: Design) -> bool:
    """Whether this is the paper's own setting: its observation, and one unknown."""
    return design.is_the_papers and len(unknown) == 1


class EnergyEstimator(Estimator):
    plugs_in_noise = True
    most_drift_parameters = 1  # that it can estimate at once
    tabulated_needs: tuple[type[SharedWork], ...] | None = None  # None if it has no tabulated route

    def takes_tabulated_route(self, unknown: tuple[str, ...], design: Design) -> bool:
        """Whether it has one, and that serves."""
        return self.tabulated_needs is not None and is_tabulated(unknown, design)

    def obstacle(self, known: Known, design: Design) -> str | None:
        if others := known.model.measured_names:
            return f"cannot estimate `{others[0]}`"
        if not known.model.has_modes:
            return "needs modes, or a regular grid of sites that fills the box, with no gaps"
        if known.model.has_uneven_noise:
            return "cannot estimate `sigma` beside a `noise_range`"
        if not known.drift_names:
            return "needs an unknown drift parameter"
        if len(known.drift_names) > self.most_drift_parameters:
            return "estimates one drift parameter at a time"
        if not known.noise_is_known and not design.gives_paths(FEWEST_STEPS):
            return f"needs a time grid of at least {FEWEST_STEPS} `steps` to estimate `hurst` or `sigma`"
        return None

    def caveat(self, known: Known) -> str | None:
        model, departures = known.model, known.model.departures
        if not (model.layout or model.probe.turns or known.at_level(None).beta is None):  # β holds all that it does.
            departures = [words for words in departures if words != "the velocity"]
        return f"cannot be told of {' or '.join(departures)}, so expect a bias" if departures else None

    def follows_interval_method(self, unknown: tuple[str, ...]) -> bool:
        return bool(set(NOISE_PARAMETERS) & set(unknown))

    def seconds_per_run(self, counts: Sequence[int], model: Model, design: Design) -> float:
        if not model.noise_is_known:
            return SECONDS_PER_FITTED_MODE * sum(counts)
        if self.takes_tabulated_route(model.unknown, design):
            return 0.0
        return sum(5e-7 * min(count, 50) + 1e-8 * max(count - 50, 0) for count in counts)  # Modes go in bands.

    def needs(self, task: Task) -> tuple[type[SharedWork], ...]:
        if self.takes_tabulated_route(task.known.unknown, task.design):
            return self.tabulated_needs or ()
        return () if task.known.noise_is_known else (NOISE_FITS[task.settings.noise_fit],)
