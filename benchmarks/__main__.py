"""`make bench` measures everything, and writes the tables in the docs. `ONLY="paper data"` does some sections.

`EFFORT=10` gives the statistical sections ten times the runs.
"""

import sys
import time

from benchmarks import (
    accuracy,
    alternatives,
    brought,
    fields,
    local,
    misfit,
    nonlinear,
    pages,
    prediction,
    records,
    shapes,
    speed,
    studies,
)

SECTIONS = {
    "paper": speed.paper_study,
    "large": speed.large_studies,
    "routes": speed.routes,
    "reports": speed.reports,
    "memory": speed.memory,
    "alternatives": alternatives.compare,
    "peer": alternatives.peer,
    "brought": brought.speed,
    "data": records.speed,
    "field-speed": fields.speed,
    "prediction-speed": prediction.speed,
    "solver-speed": nonlinear.speed,
    "shape-speed": shapes.speed,
    "kernel-speed": local.speed,
    "coverage": accuracy.coverage,
    "rates": accuracy.rates,
    "mle": accuracy.mle_draws,
    "hard-cases": accuracy.hard_cases,
    "fields": fields.accuracy,
    "shapes": shapes.accuracy,
    "profile": shapes.taken_as_constant,
    "augmented": local.augmented,
    "local": local.lse,
    "robust": misfit.robust,
    "trends": misfit.trends,
    "volatility": fields.realised_volatility,
    "readings": records.readings,
    "flaws": records.flaws,
    "screen": records.screen,
    "check": records.check_of_fit,
    "bands": prediction.bands,
    "solver": nonlinear.accuracy,
    "corrected": nonlinear.corrected,
    "plans": studies.plans,
    "errors": studies.errors,
}

if set(sys.argv[1:]) - SECTIONS.keys():
    sys.exit(f"Choose sections from: {', '.join(SECTIONS)}.")
if lacking := pages.block_names() ^ {*SECTIONS, pages.HEADLINE, pages.MACHINE}:
    sys.exit(f"Each section needs a block in the docs, and each block a section: {', '.join(lacking)}.")
commit = pages.commit()
for name in sys.argv[1:] or SECTIONS:
    started, rows = time.monotonic(), list(SECTIONS[name]())
    print(f"{name}, in {time.monotonic() - started:.0f} s\n\n{pages.markdown(rows)}\n", flush=True)
    pages.refresh(name, rows, commit)
