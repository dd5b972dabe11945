"""A fit as a scenario: the fitted values, observed as the record was. Simulating it tests the intervals."""

from typing import Any, NamedTuple

import numpy as np

from fsplse.estimators.likelihood.whittle import Whittle
from fsplse.inference.fit import RecordFit
from fsplse.model.domains.box import Box
from fsplse.model.equations.field import FieldEquation
from fsplse.model.layout import Layout
from fsplse.model.parameters import HURST, OBSERVATION_HURST, OBSERVATION_NOISE, SIGMA
from fsplse.model.removal import SEASON
from fsplse.numerics import Array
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


def replica_of(fit: RecordFit) -> Replica:
    """The fit must have estimates."""
    series, model, step, request = fit.series, fit.model, fit.record.step.size, fit.request
    fitted = {name: _short(interval.estimate) for name, interval in fit.outcome.estimated.items()}
    equation, values = model.equation.at(fitted), series.first(fit.count)
    keys: dict[str, Any] = {"equation": equation.name}
    keys |= {
        key.name: key.kind.to_json(equation.values[key.name]) for key in equation.keys if key.name in equation.values
    }
    given = {
        HURST.name: model.hurst,
        SIGMA.name: model.sigma and model.sigma.written,
        OBSERVATION_NOISE.name: model.noise,
        OBSERVATION_HURST.name: model.noise_hurst * (model.noise_hurst != OBSERVATION_HURST.nil),
    }
    keys |= {name: fitted.get(name, value) for name, value in given.items() if value or name in fitted}
    unknown, remarks = list(model.unknown), []
    if request.removal.covariates:
        remarks.append("A study has no covariates, so their effects are neither drawn nor fitted.")
    if equation.is_open and not keys["reversion"]:
        keys["reversion"] = _short(1 / (step * values.shape[1]))
        remarks.append("The fitted reversion is 0. An open medium needs one, so this is 1/horizon.")
    if request.sigma_per_mode and fit.outcome.plain_fits:  # A study has no σ to fit for each mode, so it is told them.
        keys["sigma"] = _short(fit.outcome.plain_fits.at(fit.count).sigma.ravel())
        unknown.remove("sigma")
    steps = values.shape[1] - 1 + model.averaged
    keys |= {"horizon": _short(steps * step, 12), "steps": steps, "averaged": model.averaged}
    starts = np.nan_to_num(values[:, 0]) * (series.sites is None)
    keys["initial"] = "stationary" if model.stationary else _short(starts) if starts.any() else "zero"
    if request.removal.centres:
        keys["remove"] = list(request.removal.terms) or ["mean"]
    if SEASON in request.removal.terms:
        keys["period"] = _short(np.multiply(model.removed.periods, step), 12)
    keys["unknown"] = unknown
    if model.noise and OBSERVATION_NOISE.name not in unknown:
        keys["assume"] = {OBSERVATION_NOISE.name: model.noise}
    keys |= {"estimators": [Whittle.name], "modes": [fit.count], "runs": _RUNS}
    for name in StudyKeys.confidence.name, StudyKeys.interval_method.name:
        keys |= {name: request.given.first_values[name] or "none"} if name in request.given.sweeps else {}
    observed = ~np.isnan(values)
    if series.sites and model.layout and isinstance(equation, FieldEquation):
        # On a grid the empty cells are listed too, so that the sites stay a grid.
        is_box = isinstance(equation.domain, Box)
        on_a_grid = is_box and series.sites.cell_sides is not None and equation.boundary != "dirichlet"
        listed = np.arange(len(series.sites.positions)) if on_a_grid else series.used
        observed = np.zeros((len(series.sites.positions), values.shape[1]), dtype=bool)
        observed[series.used] = ~np.isnan(values)
        observed, layout = observed[listed], Layout(series.sites.positions[listed], model.layout.support)
        keys |= {} if "length" in equation.idle_keys else {"length": _short(series.sites.lengths, 14)}
        keys |= _site_keys(layout, equation)
    return Replica(keys, None, remarks) if observed.all() else Replica({"mask": MASK_FILE} | keys, observed, remarks)


def _site_keys(layout: Layout, equation: FieldEquation) -> dict[str, Any]:
    lengths, cells = equation.domain.lengths, layout.support.smooths
    support, count = {"support": layout.support.name}, round(len(layout) ** (1 / len(lengths)))
    regular = equation.domain.regular(count, cells)
    same = (
        np.allclose(a, b, rtol=1e-9, atol=0)
        for a, b in ((regular.sites, layout.sites), (regular.support.widths, layout.support.widths))
    )
    if len(regular) == len(layout) and all(same):
        return support | {"sites": count}
    sites = _short(layout.sites if len(lengths) > 1 else layout.sites.ravel(), 14)
    return support | ({"cell_size": _short(layout.support.widths, 14)} if cells else {}) | {"sites": sites}
