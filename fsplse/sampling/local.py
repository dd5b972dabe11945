"""Local measurements: a field seen through a small kernel about each site, on equal time steps."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fsplse.covariance.basis import MOST_ERROR
from fsplse.covariance.kernels.bands import KernelSums
from fsplse.keys.key import Key
from fsplse.keys.kinds import Real, Whole
from fsplse.model.design import Recording, Sampler
from fsplse.model.equations.contract import Conflict
from fsplse.model.kernel import MOST_ORDER, Kernel
from fsplse.model.layout import Layout
from fsplse.model.observations import Observations
from fsplse.model.process import Process, Streams
from fsplse.numerics import Array
from fsplse.sampling.measured.kernels import KernelLaw, can_sum
from fsplse.sampling.measured.plan import MOST_VALUES, REFUSED_ERROR
from fsplse.sampling.measured.projection import observed_at_sites
from fsplse.sampling.recording import recorded
from fsplse.sampling.sites import FieldAtSites
from fsplse.sampling.streams import Purpose

_MOST_KERNELS = 256
_MOST_WAVES = 2**23  # sites² × the radii between them. So many plane waves link them.


class LocalMeasurements(FieldAtSites):
    name = "local measurements"
    needs = "`sites` and `support: kernel`"
    how_to_choose = "Add those, or remove this key."
    gives_laplacians = True

    kernel_radius = Key(
        Real("a length from 1e-30 to 1e30", least=1e-30, most=1e30),
        0.0,
        "δ, the radius of the kernel of a [local measurement](local.md). `support: kernel` needs it.",
        label="δ",
        default_text="none",
        swept=True,
        describes_data=False,
    )
    kernel_order = Key(
        Whole(f"a whole number from 0 to {MOST_ORDER}", 0, MOST_ORDER),
        1,
        f"n, from 0 to {MOST_ORDER}. The kernel is a smooth bump to which −∇² is applied n times.",
        label="order",
        swept=True,
        describes_data=False,
    )

    @classmethod
    def is_chosen_by(cls, values: Mapping[str, Any]) -> bool:
        return super().is_chosen_by(values) and cls.support.value_in(values) == Kernel.name

    @cached_property
    def _all_sites(self) -> Layout:
        widths = np.full(self._equation.dimension, 2 * self.kernel_radius)
        return replace(self._placed(cells=isinstance(self.sites, int)), support=Kernel(widths, self.kernel_order))

    @property
    def has_modes(self) -> bool:
        return False

    def mode_numbers(self, modes: Array) -> Array:
        return np.unique(np.minimum(modes, len(self.layout) - 1))

    @cached_property
    def _sizes(self) -> "_Sizes":
        assert self.field
        sums = KernelSums(self._equation.domain, self.layout)
        is_summed = can_sum(self.field, len(self.layout), self.steps, self.averaged)
        return _Sizes(10 * len(self.layout) if is_summed else sums.most_equivalents, *sums.reach[1:])

    @property
    def shortcoming(self) -> str:
        _, error, worst = self._sizes
        site = self.layout.named(worst)
        problem = f"the domain's modes give the covariances only to {error:.1e} of the variance, at the site {site}"
        remedy = "Keep the kernels further from walls and jumps, or raise `kernel_radius`."
        return f"{problem}. {remedy}" if error > MOST_ERROR else ""

    def sampler(self, process: Process, reuse: bool) -> Sampler:
        assert self.field
        law = KernelLaw(self.field, self.layout, self.steps, self.averaged)
        return _KernelSampler(law, self.recording, self.span(self.field.horizon), self.layout)

    def block_runs(self, modes: int) -> int:
        return int(np.clip(2**19 // (len(self.layout) * self.steps), 1, 256))

    def seconds_per_run(self, modes: int, hurst: float) -> float:
        return 3e-4 + self._sizes.series * self.steps * 6e-8

    def bytes_needed(self, modes: int, runs: int, estimating: bool) -> float:
        sites = len(self.layout)
        return (25 * self._sizes.series + 48 * sites * runs + 600) * self.steps + 20_000 * sites**2

    def _obstacle(self) -> str | None:
        equation = self._equation
        lacking = {
            "a `dimension` of 1 or 2": equation.dimension > 2,
            "a `boundary` that is not `open`": equation.is_open,
            "a flat `shape`": bool(equation.domain.axis_names),
            "a `laplacian_power` of at most 2": equation.degree > 4,
            "no `reaction` or `burgers`": bool(equation.nonlinearity),
            **{f"no `{name}`": True for name in equation.departures},
        }
        return next((need for need, is_lacking in lacking.items() if is_lacking), None)

    def layout_conflict(self) -> Conflict | None:
        if need := self._obstacle():
            return Conflict("support", f"a kernel needs {need}. Change that, or use another `support`.")
        if not self.kernel_radius:
            return Conflict("support", "a kernel needs its radius. Add it, as `kernel_radius: 0.05`.")
        if conflict := self._count_conflict():
            return conflict
        layout, domain = self.layout, self._equation.domain
        if (sites := len(layout)) > _MOST_KERNELS:
            return Conflict("sites", f"{sites:,} kernels are over the limit of {_MOST_KERNELS}. Use fewer.")
        if (crossing := domain.holds(Layout.of_points(layout.sites)) & ~domain.holds(layout)).any():
            site = layout.named(int(crossing.argmax()))
            problem = f"the kernel of radius {self.kernel_radius:g} at {site} reaches outside {domain.words}"
            return Conflict("kernel_radius", f"{problem}. Lower it, or move the `sites` inwards.")
        if sites**2 * (radii := np.ptp(layout.sites, axis=0).max() / self.kernel_radius) > _MOST_WAVES:
            problem = f"the sites span {radii:,.0f} radii, and that × sites² is over the limit of {_MOST_WAVES:,}"
            return Conflict("kernel_radius", f"{problem}. Raise it, or use fewer or closer `sites`.")
        return self._misplaced()

    def _draw_conflict(self) -> Conflict | None:
        series, error, _ = self._sizes
        if series * self.steps > 2 * MOST_VALUES:
            problem = f"these kernels are drawn from about {series:,} series, and that × `steps` is over the limit of"
            return Conflict("steps", f"{problem} 2^26 = {2 * MOST_VALUES:,}. Lower `steps`, or use fewer `sites`.")
        return Conflict("sites", self.shortcoming) if error > REFUSED_ERROR else None


class _Sizes(NamedTuple):
    series: int  # that cost as much as its draws
    error: float  # with `worst`, as in `Reach`
    worst: int


class _KernelSampler(NamedTuple):
    law: KernelLaw
    recording: Recording
    horizon: float
    layout: Layout

    def draw(self, first: int, last: int, streams: Streams) -> Observations:
        """The Laplacians have the values' gaps and removed terms, but no errors of measurement."""
        exact = np.array([self.law.values(streams(Purpose.PATHS, run, 0)) for run in range(first, last)])
        values, laplacians = np.split(exact, 2, axis=1)
        data = observed_at_sites(recorded(values, self.recording, first, streams), self.horizon, self.layout, None, 0)
        return replace(data, laplacians=recorded(laplacians, self.recording._replace(noise=0.0), first, streams))
