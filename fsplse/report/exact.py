"""The exact law of the estimators that have one, as rows like the summary's."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from fsplse.estimators.least_squares.family import is_tabulated
from fsplse.model.domains.discretised import hold
from fsplse.report.measures import QUANTILES, quantile_names
from fsplse.scenario.scenario import Scenario
from fsplse.scenario.study import Study
from fsplse.theory.exact_law import information_bound
from fsplse.theory.laws import LAWS
from fsplse.theory.quantiles import characterise


def is_doubtful(rows: Any) -> Any:
    """Whether the chance of two roots or none may spoil the law: of one row, or of each in a table."""
    return (rows["irregular"] > 1e-3) & (rows["assumed_hurst"] < 0.5)


def exact_rows(
    study: Study,
    scenario: Scenario,
    counts: Sequence[int],
    probabilities: Sequence[float] = QUANTILES,
    estimators: Collection[str] = LAWS,
) -> list[dict[str, Any]]:
    """`irregular` is the chance of two roots or none, which bounds the error of the pathwise LSE's law below H = ½."""
    names = [
        name for name in study.estimators[scenario.id] if name in LAWS and name in estimators and study.built_in(name)
    ]
    if not is_tabulated(scenario.unknown, scenario.design) or not names or scenario.assume:
        return []
    hold(study.bases)
    (parameter,), modes = scenario.unknown, np.arange(counts[-1])
    process, known, truth = scenario.process(modes), scenario.known(modes), scenario.truth(parameter)
    origin, known = known.origin, known.from_origin()
    prepared = {
        kind: kind(process, known, truth - origin, np.array(counts)) for kind in {LAWS[n].prepare for n in names}
    }
    bounds, rows = information_bound(process, known.alpha, np.array(counts)), []
    for column, count in enumerate(counts):
        for name in names if known.alpha[:count].any() else ():
            distribution = LAWS[name].distribution(prepared[LAWS[name].prepare], column)
            quantiles, mean, sd, distance = characterise(distribution, np.array(probabilities))
            quantiles, mean = quantiles + origin, mean + origin
            rows.append(
                study.columns(scenario)
                | {"modes": count, "estimator": name, "parameter": parameter, "truth": truth}
                | {"mean": mean, "bias": mean - truth, "sd": sd, "rmse": np.hypot(sd, mean - truth)}
                | dict(zip(quantile_names(probabilities), quantiles, strict=True))
                | {
                    "normal_distance": distance,
                    "information_bound": bounds[column] if scenario.initial.is_zero else np.nan,
                    "irregular": round(distribution.cdf(np.zeros(1)).item(), 6)
                    if distribution.may_be_irregular
                    else 0.0,
                }
            )
    return rows
