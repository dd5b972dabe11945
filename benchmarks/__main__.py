"""`make bench` runs every section; `make bench ONLY="paper data"` runs some."""

import platform
import sys

import numpy as np
import psutil

from benchmarks import accuracy, alternatives, fields, records, rivals, speed, studies

SECTIONS = {
    "paper": speed.paper_study,
    "large": speed.large_studies,
    "jobs": speed.two_jobs,
    "scaling": speed.scaling,
    "memory": speed.memory,
    "data": speed.real_data,
    "alternatives": alternatives.compare,
    "accuracy": accuracy.measure,
    "weak": fields.weak_series,
    "volatility": fields.realised_volatility,
    "field-speed": fields.speed,
    "field-accuracy": fields.accuracy,
    "readings": records.readings,
    "flaws": records.flaws,
    "record-speed": records.speed,
    "errors": studies.errors,
    "plans": studies.plans,
    "mle-accuracy": rivals.mle_accuracy,
    "mle-speed": rivals.mle_speed,
    "solver-accuracy": rivals.solver_accuracy,
    "solver-speed": rivals.solver_speed,
}

print(f"{psutil.cpu_count()} cores, Python {platform.python_version()}, numpy {np.__version__}")
for name in sys.argv[1:] or SECTIONS:
    if name not in SECTIONS:
        sys.exit(f"Choose sections from: {', '.join(SECTIONS)}.")
    print(f"{name}: {SECTIONS[name].__doc__}", flush=True)
    SECTIONS[name]()
