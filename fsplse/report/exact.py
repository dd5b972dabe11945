"""The exact law of the paper's estimators, as rows like the summary's."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fsplse.estimators.registry import PAPER_ESTIMATORS
from fsplse.report.summary import QUANTILES, quantile_names
from fsplse.scenario import models
from fsplse.scenario.scenario import ZERO_START, Scenario
from fsplse.scenario.study import Study
from fsplse.theory.exact_law import ExactLaw, information_bound
from fsplse.theory.quantiles import describe


def has_exact_law(scenario: Scenario) -> bool:
    return not scenario.steps and len(scenario.unknown) == 1 and models.true_drift(scenario) is not None


def exact_rows(
    study: Study, scenario: Scenario, counts: Sequence[int], probabilities: Sequence[float] = QUANTILES
) -> list[dict[str, Any]]:
    """`irregular` is the chance of two roots or none, which bounds the error of the pathwise LSE's law below H = ½."""
    names = [name for name in study.estimators[scenario.id] if name in PAPER_ESTIMATORS]
    if not has_exact_law(scenario) or not names:
        return []
    (parameter,), modes = scenario.unknown, np.arange(counts[-1])
    process, known, truth = models.process(scenario, modes), models.known(scenario, modes), scenario.truth(parameter)
    law, rows = ExactLaw(process, known, truth, np.array(counts)), []
    bounds = information_bound(process, known.alpha, np.array(counts))
    for column, count in enumerate(counts):
        for name in names:
            if not (events := law.events(name, column)):
                continue
            quantiles, mean, sd, distance = describe(events, np.array(probabilities))
            rows.append(
                study.columns(scenario)
                | {"modes": count, "estimator": name, "parameter": parameter, "truth": truth}
                | {"mean": mean, "bias": mean - truth, "sd": sd, "rmse": np.hypot(sd, mean - truth)}
                | dict(zip(quantile_names(probabilities), quantiles, strict=True))
                | {
                    "normal_distance": distance,
                    "information_bound": bounds[column] if scenario.start == ZERO_START else np.nan,
                    "irregular": round(events.cdf(np.zeros(1))[0], 6) if name == "pathwise_lse" else 0.0,
                }
            )
    return rows
