"""What the local estimators share: where they apply, and which sites they read.

Without options they pool all the sites and estimate λ. Each site's Y is then multiplied by the profile a there, as that
is told. With `at` they are not told a: they take the diffusivity to be constant, and estimate λ·a(at).
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np

from fsplse.errors import quoted, suggestion
from fsplse.estimators.contract import Block, Estimator
from fsplse.estimators.estimates import Estimates
from fsplse.estimators.known import Known
from fsplse.estimators.naming import POSITION, Named, is_number, position_of
from fsplse.keys.formula import evaluated
from fsplse.model.design import Design
from fsplse.model.domains.contract import Domain
from fsplse.model.equations.field import FieldEquation
from fsplse.model.equations.heat import Heat
from fsplse.model.kernel import Kernel
from fsplse.model.layout import Layout
from fsplse.model.model import Model
from fsplse.numerics import Array

LOCAL_DIFFUSIVITY = "local_diffusivity"
_BANDWIDTH, _DIFFUSIVITY = "bandwidth", Heat.diffusivity.name


def local_diffusivities(keys: Mapping[str, Any], points: Array) -> Array:
    """λ·a, from a scenario's true keys."""
    return Heat.diffusivity.value_in(keys) * evaluated(Heat.diffusivity_profile.value_in(keys), points)


class Locality(NamedTuple):
    """What an estimator reads, and how it takes the field to behave there."""

    equation: FieldEquation
    domain: Domain
    layout: Layout  # of all the sites
    kernel: Kernel
    sites: Array  # the numbers of those that it reads
    gains: Array  # what multiplies their Y

    @property
    def channels(self) -> Array:
        """Its X and then its Y, among those of all the sites."""
        return np.append(self.sites, len(self.layout) + self.sites)


class LocalEstimator(Estimator):
    yields_its_name = True
    at: tuple[float, ...] = ()
    bandwidth: float | None = None

    def with_options(self, named: Named) -> Self:
        tuned, options = copy(self), dict(named.options)
        for name in options.keys() - {POSITION, _BANDWIDTH}:
            raise ValueError(f"`{self.name}` has no option {quoted(name)}. {suggestion(name, (POSITION, _BANDWIDTH))}")
        if not (at := position_of(options.get(POSITION))):
            example = f"`{{name: {self.name}, at: 0.5}}`, or `at: [[0.5, 0.5]]` in 2D"
            raise ValueError(f"with any option, `{self.name}` needs a position. Give it as {example}.")
        bandwidth: Any = options.get(_BANDWIDTH)
        if bandwidth is not None and not (is_number(bandwidth) and bandwidth >= 0):
            raise ValueError(f"the `bandwidth` of `{self.name}` is {quoted(bandwidth)}. Give a distance.")
        tuned.name, tuned.at, tuned.bandwidth, tuned.targets = str(named), at, bandwidth, (LOCAL_DIFFUSIVITY,)
        return tuned

    def truths(self, keys: Mapping[str, Any]) -> dict[str, float]:
        return {LOCAL_DIFFUSIVITY: local_diffusivities(keys, np.array([self.at])).item()}

    def searches_from_zero(self, known: Known) -> bool:
        return False

    def _sites(self, layout: Layout) -> Array:
        if not self.at:
            return np.arange(len(layout))
        distances = np.linalg.norm(layout.sites - self.at, axis=1) / layout.support.radius
        if self.bandwidth is None:  # Rounding must not decide between two sites that are equally near.
            return distances.round(9).argmin(keepdims=True)
        return np.flatnonzero(distances <= self.bandwidth / layout.support.radius + 1e-9)

    def _locality(self, model: Model) -> Locality:
        equation, layout = model.equation, model.layout
        assert isinstance(equation, FieldEquation) and layout and isinstance(layout.support, Kernel)
        domain, sites = equation.domain.even if self.at else equation.domain, self._sites(layout)
        return Locality(equation, domain, layout, layout.support, sites, domain.diffusivities(layout.sites[sites]))

    def obstacle(self, known: Known, design: Design) -> str | None:
        model, layout = known.model, known.model.layout
        if not (layout and isinstance(layout.support, Kernel) and design.gives_laplacians):
            return "needs local measurements (`support: kernel`), with their `laplacians`"
        probe = model.probe
        if not (isinstance(probe, FieldEquation) and probe.degree == 2 and _DIFFUSIVITY in probe.drift_names):
            return "needs the heat equation, with `laplacian_power: 1`"
        if others := [name for name in known.unknown if name != _DIFFUSIVITY]:
            return f"estimates the diffusivity alone, so `{others[0]}` must be known"
        if design.recording.has_gaps:
            return "needs a record with no gaps"
        if self.at and len(self.at) != probe.dimension:
            form = "a number" if probe.dimension == 1 else "a list within a list, as `at: [[0.5, 0.5]]`,"
            return f"needs {form} for a position in {probe.dimension}D"
        if self.at and not probe.domain.holds(Layout.of_points(np.array([self.at]))).all():
            return f"needs a position in {probe.domain.words}"
        return None if len(self._sites(layout)) else "has no site within its `bandwidth`"

    def caveat(self, known: Known) -> str | None:
        if departures := known.model.departures:
            return f"cannot be told of {' or '.join(departures)}, so expect a bias"
        local = self._locality(known.model)
        centre = local.layout.sites[local.sites].mean(axis=0)
        if self.at and (distance := np.linalg.norm(centre - self.at)) > local.kernel.radius * (1 + 1e-9):
            return f"reads kernels {distance:.3g} away from {quoted(list(self.at))}. Add a site there"
        return None

    def seconds_per_run(self, counts: Sequence[int], model: Model, design: Design) -> float:
        return 1e-5 + 1e-8 * len(model.layout or ()) * design.steps

    def fit(self, prepared: Any, block: Block) -> dict[str, Estimates]:
        """`prepared` has the `task`, and the `Locality` as `local`. The estimates are the same at every count."""
        data, sites, results = block.observations, prepared.local.sites, prepared.task.blank(block.runs, self.targets)
        assert data.values is not None and data.laplacians is not None
        x, y = data.values[:, sites], data.laplacians[:, sites] * prepared.local.gains[:, None]
        self._fill(estimates := results[LOCAL_DIFFUSIVITY if self.at else _DIFFUSIVITY], prepared, x, y)
        estimates.fail((slice(None), ~np.isfinite(x + y).all(axis=(1, 2))), "the values or the Laplacians have a gap")
        return results

    @abstractmethod
    def _fill(self, estimates: Estimates, prepared: Any, values: Array, laplacians: Array, /) -> None:
        """From X and aY at its sites, shaped (run, site, time)."""
