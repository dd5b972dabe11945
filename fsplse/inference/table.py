"""The estimates as the rows that a user is given."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from fsplse.errors import rounded
from fsplse.estimators.likelihood.whittle import Whittle
from fsplse.fou import is_at_edge
from fsplse.inference.estimates import RecordEstimates, fullest
from fsplse.inference.options import Request
from fsplse.inference.series import FittedSeries
from fsplse.model.coordinates import Values
from fsplse.model.model import Model
from fsplse.model.parameters import HURST, SIGMA
from fsplse.numerics import Array
from fsplse.readers.record import Record
from fsplse.readers.units import Units, units_of
from fsplse.store.rows import MEASURES, to_frame

_ODD_ERROR = "the standard error holds only near the estimate, so quote the interval"
_ODD = 2.5
_PINNED = 0.05  # the length of an interval of H at its edge that only a misfit gives


class ShownValues(NamedTuple):
    """A model's parameters in the units that are shown."""

    model: Model
    units: Units
    in_si: bool

    def unit(self, name: str) -> str:
        """That parameter's."""
        return self.units.name(self.model.equation.unit_of(name))

    def factor(self, name: str, hurst: Array | float) -> Array | float:
        """From the fit's unit."""
        return self.units.factor(self.model.equation.unit_of(name), hurst)

    def converted(self, name: str, values: Values) -> float:
        """One of some estimates."""
        return values[name] * float(self.factor(name, values.get(HURST.name, self.model.hurst or 0.5)))

    def text(self, name: str, values: Values, with_unit: bool = True) -> str:
        """The same for a sentence."""
        value, is_hurst = self.converted(name, values), name == HURST.name
        if is_hurst and is_at_edge(value):
            return "at its edge"
        return f"{rounded(value, 2 if is_hurst else 3)} {self.unit(name) * (with_unit and name != SIGMA.name)}".strip()


def shown_values(record: Record, series: FittedSeries, request: Request) -> ShownValues:
    """Raises InputError if the units that are asked for cannot be had."""
    length = series.length_unit if series.model.equation.domain else None
    units = units_of(record, length, request.in_si, request.removal.cumulate, 1 / series.error_scale)
    return ShownValues(series.model, units, request.in_si)


def rows_of(outcome: RecordEstimates, model: Model) -> pd.DataFrame:
    """Of every estimator at every count, in the fit's own units."""
    frames, causes = [], {estimator.name: estimator.no_root_cause for estimator in (Whittle(), *outcome.estimators)}
    for results, counts, remark in outcome.parts:
        frame = to_frame(results, counts, np.zeros(1, int)).drop(columns="run")
        frames.append(with_message(frame, remark, frame["parameter"].isin(model.equation.drift_names)))
    table = pd.concat(frames).drop_duplicates(["modes", "estimator", "parameter"], keep="last")
    table = table.sort_values("modes", kind="stable", ignore_index=True)
    for index, row in table[table["status"] == "no_root"].iterrows():
        table.loc[index, ["estimate", "std_error"]] = np.nan
        meaning = f"the data do not return towards zero as a positive {row['parameter']} requires"
        if row["parameter"] != model.equation.drift_names[0]:
            meaning = f"the data show no {row['parameter']}"
        table.loc[index, "message"] = f"{causes[row['estimator']]}: {meaning}"
    table = with_message(table, "it ran to a bound of the method, and is no measurement", table["status"] == "at_bound")
    if fits := outcome.plain_fits:
        return _with_mode_sigmas(table, fullest(fits).sigma.ravel()) if fits.objective.sigma_per_mode else table
    pinned = (table["parameter"] == "hurst") & (table["ci_high"] - table["ci_low"] < _PINNED)
    pinned &= table["estimate"].map(is_at_edge)
    table.loc[pinned, list(MEASURES)] = np.nan
    table.loc[pinned, ["status", "message"]] = (
        "failed",
        "H ran to the edge of its range, which is a misfit and no finding",
    )
    return table


def _with_mode_sigmas(table: pd.DataFrame, sigmas: Array) -> pd.DataFrame:
    each = {"parameter": [f"sigma_{mode + 1}" for mode in range(len(sigmas))], "estimate": sigmas}
    shared = {"modes": table["modes"].max(), "estimator": Whittle.name, "status": "ok", "message": None}
    return pd.concat([table, pd.DataFrame(each | shared)], ignore_index=True)


def with_message(table: pd.DataFrame, text: str, where: pd.Series | bool = True) -> pd.DataFrame:
    """Added to those rows' own."""
    chosen = np.broadcast_to(where, len(table)) & bool(text)
    messages = [
        (f"{own}; {text}" if own else text) if add else own for own, add in zip(table["message"], chosen, strict=True)
    ]
    return table.assign(message=pd.Series(messages, table.index, dtype=object))


def with_odd_errors_explained(table: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """Where the interval is far longer or far shorter than the standard error suggests."""
    ratio = (table["ci_high"] - table["ci_low"]) / (2 * special.ndtri((1 + confidence) / 2) * table["std_error"])
    return with_message(table, _ODD_ERROR, (ratio > _ODD) | (ratio < 1 / _ODD))


def in_units(table: pd.DataFrame, shown: ShownValues) -> pd.DataFrame:
    """With a column of units. σ's unit depends on H, so converting it widens its interval by H's."""
    names, table = table["parameter"].str.replace(r"^sigma_\d+$", "sigma", regex=True), table.copy()
    own = table[names == "hurst"].set_index(["modes", "estimator"])[list(MEASURES)]
    own = own.reindex(pd.MultiIndex.from_frame(table[["modes", "estimator"]])).set_axis(table.index)
    if hurst := shown.model.hurst:
        own = own.assign(estimate=hurst, ci_low=hurst, ci_high=hurst, std_error=0.0)
    is_declared = names.isin(list(shown.model.equation.all_parameters))  # A plug-in's target has no known unit.
    table = with_message(table, "it is in the file's units, and was not converted", ~is_declared & shown.in_si)
    hursts, factors = own[["estimate", "ci_low", "ci_high"]].to_numpy(float).T, np.ones((4, len(table)))
    for name in names[is_declared].unique():
        rows = (names == name).to_numpy()
        factors[:3, rows] = shown.factor(name, hursts[:, rows])
        factors[3, rows] = shown.factor(name, 1.0) / shown.factor(name, 0.0)
    at, low, high, by_hurst = factors
    spread = np.abs(np.log(by_hurst)) * own["std_error"].fillna(0)
    table["std_error"] = (table["std_error"] + (table["estimate"] * spread).where(is_declared, 0)) * at
    table["estimate"] *= at
    table["ci_low"] *= np.minimum(low, high)
    table["ci_high"] *= np.maximum(low, high)
    return table.assign(unit=names[is_declared].map(shown.unit).reindex(table.index, fill_value=""))
