"""A fit as a scenario: the fitted values, observed as the record was. Simulating it tests the intervals."""

from typing import Any, NamedTuple

import numpy as np

from fsplse.estimators.known import OBSERVATION_NOISE, velocity_names
from fsplse.estimators.likelihood.whittle import Whittle
from fsplse.inference.fitting import Fit
from fsplse.inference.options import Request
from fsplse.model.equations.on_a_box import BoxEquation
from fsplse.model.layout import Layout
from fsplse.model.removal import SEASON
from fsplse.numerics import Array
from fsplse.sampling.sites import CELL, POINT
from fsplse.scenario.keys.study import StudyKeys

MASK_FILE = "mask.parquet"
_RUNS = 200


class Replica(NamedTuple):
    keys: dict[str, Any]  # in the fit's own units
    mask: Array | None  # which values are observed, shaped (site, time), unless all are
    remarks: list[str]  # where it departs from the fit


def _short(values: Any, digits: int = 6) -> Any:
    """Plain numbers, or lists of them."""
    return [_short(each, digits) for each in values] if np.ndim(values) else float(f"{values:.{digits}g}")


def replica_of(fit: Fit, request: Request) -> Replica:
    """The fit must have estimates."""
    series, assumed, step = fit.series, fit.series.assumed, fit.record.step.size
    fitted = {name: _short(interval.estimate) for name, interval in fit.outcome.estimated.items()}
    equation, values = assumed.equation, series.first(fit.count)
    keys: dict[str, Any] = {"equation": equation.name}
    keys |= {
        key.name: key.kind.to_json(key.value_in(equation.values))
        for key in equation.keys
        if key.name in equation.values
    }
    if medium := equation.medium:
        names = velocity_names(len(medium.velocity))
        if fitted.keys() & set(names):
            keys["velocity"] = [fitted.pop(name, own) for name, own in zip(names, medium.velocity, strict=True)]
    given = {"hurst": assumed.hurst, "sigma": assumed.sigma and assumed.sigma.written, OBSERVATION_NOISE: assumed.noise}
    keys |= {name: value for name, value in given.items() if value} | fitted
    unknown, remarks = list(assumed.unknown), []
    if medium and medium.is_open and not keys["reversion"]:
        keys["reversion"] = _short(1 / (step * values.shape[1]))
        remarks.append("The fitted reversion is 0. An open medium needs one, so this is 1/horizon.")
    if request.sigma_per_mode and fit.outcome.plain_fits:  # A study has no σ to fit for each mode, so it is told them.
        keys["sigma"] = _short(fit.outcome.plain_fits.at(fit.count).sigma.ravel())
        unknown.remove("sigma")
    steps = values.shape[1] - 1 + assumed.averaged
    keys |= {"horizon": _short(steps * step, 12), "steps": steps, "averaged": assumed.averaged}
    starts = np.nan_to_num(values[:, 0]) * (series.sites is None)
    keys["initial"] = "stationary" if assumed.stationary else _short(starts) if starts.any() else "zero"
    if request.removal.centres:
        keys["remove"] = list(request.removal.terms) or ["mean"]
    if SEASON in request.removal.terms:
        keys["period"] = _short(np.multiply(assumed.removed.periods, step), 12)
    keys["unknown"] = unknown
    if assumed.noise and OBSERVATION_NOISE not in unknown:
        keys["assume"] = {OBSERVATION_NOISE: assumed.noise}
    keys |= {"estimators": [Whittle.name], "modes": [fit.count], "runs": _RUNS}
    for name in StudyKeys.confidence.name, StudyKeys.interval_method.name:
        keys |= {name: request.given.first_values[name] or "none"} if name in request.given.sweeps else {}
    observed = ~np.isnan(values)
    if series.sites and assumed.layout and isinstance(equation, BoxEquation):
        # On a grid the empty cells are listed too, so that the sites stay a grid.
        on_a_grid = series.sites.cell_sides is not None and equation.boundary != "dirichlet"
        listed = np.arange(len(series.sites.positions)) if on_a_grid else series.used
        observed = np.zeros((len(series.sites.positions), values.shape[1]), dtype=bool)
        observed[series.used] = ~np.isnan(values)
        observed, layout = observed[listed], Layout(series.sites.positions[listed], assumed.layout.widths)
        keys |= {"length": _short(series.sites.lengths, 14), **_site_keys(layout, equation)}
    return Replica(keys, None, remarks) if observed.all() else Replica({"mask": MASK_FILE} | keys, observed, remarks)


def _site_keys(layout: Layout, equation: BoxEquation) -> dict[str, Any]:
    lengths, cells = equation.domain.lengths, layout.has_cells
    support, count = {"support": CELL if cells else POINT}, round(len(layout) ** (1 / len(lengths)))
    regular = Layout.regular(count, lengths, cells, equation.boundary == "dirichlet" and not cells)
    same = (
        np.allclose(a, b, rtol=1e-9, atol=0)
        for a, b in ((regular.sites, layout.sites), (regular.widths, layout.widths))
    )
    if len(regular) == len(layout) and all(same):
        return support | {"sites": count}
    sites = _short(layout.sites if len(lengths) > 1 else layout.sites.ravel(), 14)
    return support | ({"cell_size": _short(layout.widths, 14)} if cells else {}) | {"sites": sites}
