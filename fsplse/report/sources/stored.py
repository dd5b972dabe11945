"""A stored study as a source."""

from functools import partial

import numpy as np

from fsplse.estimators.registry import ESTIMATORS
from fsplse.report.sources.contract import Setting, Source
from fsplse.store.reading import StoredStudy


def stored_source(stored: StoredStudy) -> Source:
    """With its scenarios, so that the theory can stand beside the estimates."""
    study = stored.study
    unpaired = frozenset(name for name in ESTIMATORS if (own := study.built_in(name)) and own.statistics)
    settings = [
        Setting(
            columns=study.columns(scenario),
            counts=np.array(study.counts_of(scenario)),
            truths=stored.truths(scenario),
            read=partial(stored.runs, scenario),
            messages=partial(stored.messages, scenario),
            scenario=scenario,
            unpaired=unpaired,
        )
        for scenario in study.scenarios
    ]
    names = list(dict.fromkeys(name for scenario in study.scenarios for name in study.estimators[scenario.id]))
    labels = {name: name for name in study.plugin_names & ESTIMATORS.keys()} | study.estimator_labels
    return Source(study.name, settings, names, study.confidence, labels=labels, stored=stored)
