"""`fit.json`: a fit's `Forecaster`, and how its data were read. `docs/prediction.md` describes the format."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fsplse.errors import InputError, Remarks
from fsplse.estimators.likelihood.measured.views.contract import Resolution
from fsplse.inference.prediction.forecaster import Evidence, Forecaster, ModalGrid
from fsplse.inference.prediction.law import FittedLaw
from fsplse.inference.prediction.mean import FittedMean
from fsplse.keys.per_mode import PerMode
from fsplse.model.equations import EQUATIONS
from fsplse.model.model import Model
from fsplse.model.removal import RemovedTerms
from fsplse.model.support import support_of
from fsplse.readers.labels import Labels
from fsplse.readers.options import ReadOptions
from fsplse.readers.record import Record
from fsplse.readers.time.timeline import Timeline
from fsplse.version import __version__

FIT_FILE = "fit.json"
FIT_VERSION = 1
_MODEL = "hurst", "averaged", "noise", "noise_hurst"
_RESOLUTION = "margins", "cutoff", "unevenness", "whole_tail", "edge", "turns"
_READING = (
    "dt", "time", "variables", "select", "missing", "decimal", "listed_rates", "sites", "has_length", "drop", "keep",
)  # fmt: skip


class SavedFit(NamedTuple):
    forecaster: Forecaster
    remarks: Remarks
    verdict: str
    options: ReadOptions


def lasting(options: ReadOptions, record: Record) -> ReadOptions:
    """Without the selections of times, which newer data lie beyond."""
    axes = [axis.name.casefold() for axis in record.filed.axes]

    def is_of_times(selection: str) -> bool:
        name = selection.partition("=")[0].strip().casefold()
        return name not in axes and (name == "time" or record.clock.name.casefold().startswith(name))

    return replace(options, select=tuple(each for each in options.select if not is_of_times(each)))


def to_json(saved: SavedFit) -> str:
    """Every number keeps all its digits."""
    forecaster, options = saved.forecaster, saved.options
    law, mean, layout, model = forecaster.law, forecaster.mean, forecaster.layout, forecaster.law.model
    assert model.sigma
    keys = {
        key.name: key.kind.to_json(model.equation.values[key.name])
        for key in model.equation.keys
        if key.name in model.equation.values
    }
    stored = {
        "format_version": FIT_VERSION,
        "fsplse": __version__,
        "verdict": saved.verdict,
        "remarks": saved.remarks._asdict(),
        "model": {"equation": model.equation.name, "keys": keys, "sigma": model.sigma.written}
        | {name: getattr(model, name) for name in _MODEL}
        | {"step": law.step, "count": law.count, "is_of_sums": law.is_of_sums},
        "resolution": {name: getattr(law.resolution, name) for name in _RESOLUTION},
        "times": forecaster.timeline._asdict(),
        "unit": forecaster.unit,
        "evidence": forecaster.evidence._asdict(),
        "reading": {name: getattr(options, name) for name in _READING} | {"places": options.places is not None},
        "sites": forecaster.labels._asdict() | {"axes": forecaster.axes},
        "layout": layout and {"positions": layout.sites, "cell_sides": layout.support.widths},
        "rest": forecaster.grid and forecaster.grid.rest,
        "mean": {"degree": mean.terms.degree, "periods": mean.terms.periods}
        | {name: getattr(mean, name) for name in ("times", "covariates", "coefficients", "spread")},
    }
    lines = (
        f"{json.dumps(name)}: {json.dumps(part, default=lambda array: array.tolist())}" for name, part in stored.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_fit(folder: Path) -> SavedFit:
    """Raises InputError if it is absent or damaged, or needs a later version."""
    path = folder if folder.is_file() else folder / FIT_FILE
    remedy = "Write it again with `fsplse estimate DATA --out DIR`."
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] <= FIT_VERSION:
            return _from_json(stored)
    except OSError as error:
        raise InputError(f"--fit: {path}: {error.strerror}. {remedy}") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"--fit: {path} is damaged ({type(error).__name__}: {error}). {remedy}") from None
    cause = f"it is in format version {stored['format_version']}, and this fsplse reads up to version {FIT_VERSION}"
    raise InputError(f"--fit: {path}: {cause}. Upgrade fsplse.")


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _from_json(stored: dict[str, Any]) -> SavedFit:
    own, sites, terms, layout, grid = stored["model"], stored["sites"], stored["mean"], None, None
    kind = EQUATIONS[own["equation"]]
    equation = kind(
        {key.name: key.kind.from_json(own["keys"][key.name]) for key in kind.keys if key.name in own["keys"]}
    )
    if stored["layout"]:
        positions, sides = (np.array(stored["layout"][name], dtype=float) for name in ("positions", "cell_sides"))
        layout = equation.domain.layout(positions, support_of(sides))  # type: ignore[union-attr]
        grid = None if stored["rest"] is None else ModalGrid(layout, np.array(stored["rest"], dtype=float))
    model = Model(
        equation,
        (),
        sigma=PerMode.read(own["sigma"]),
        layout=None if grid else layout,
        **{name: own[name] for name in _MODEL},
    )
    resolution = Resolution(**{name: _tuples(value) for name, value in stored["resolution"].items()}).of_space()
    coefficients, spread = (np.array(terms[name], dtype=float) for name in ("coefficients", "spread"))
    labels = Labels(
        tuple(sites["names"]), {key: np.array(own, dtype=float) for key, own in sites["coordinates"].items()}
    )
    forecaster = Forecaster(
        FittedLaw(model, own["step"], own["count"], resolution, own["is_of_sums"]),
        FittedMean(
            RemovedTerms(terms["degree"], tuple(terms["periods"])),
            terms["times"],
            terms["covariates"],
            coefficients,
            spread,
        ),
        labels,
        tuple(sites["axes"]),
        Timeline(**stored["times"]),
        stored["unit"],
        Evidence(**stored["evidence"]),
        grid,
    )
    options = ReadOptions(**{name: _tuples(stored["reading"][name]) for name in _READING})
    if stored["reading"]["places"]:
        options = replace(options, places=pd.DataFrame({"station": labels.names} | labels.coordinates))
    return SavedFit(forecaster, Remarks(**stored["remarks"]), stored["verdict"], options)
