"""Plain warnings about a fit to real data."""

import numpy as np

from fsplse.errors import Doubt, Remarks
from fsplse.estimators.contract import ROBUST
from fsplse.estimators.known import known_of
from fsplse.estimators.likelihood.measured.fit import Peaks
from fsplse.fou import is_at_edge
from fsplse.inference.estimates import Estimated, rates_at
from fsplse.inference.options import Request
from fsplse.model.model import Model
from fsplse.numerics import Array

_NARROW = "the intervals may be too narrow"
_FEW_TIMES, _FEW_RELAXATIONS, _ROUGHEST = 100, 10, 0.08
_WHITE_DECAY = 2.0  # μh
_HEAVY = 5.0  # a kurtosis, where the normal law has 3
_MOST_VALUES = 2**20  # that are looked at


def diagnose(
    model: Model, values: Array, step: float, estimated: Estimated, found: Peaks | None, request: Request
) -> Remarks:
    """`values` are those that were fitted, shaped (mode or site, time)."""
    times, cumulated, warnings, notes = values.shape[1], request.removal.cumulate, [], list[str]()

    def doubt(reason: str, warning: str) -> None:
        warnings.append(Doubt.of(reason, warning))

    if times < _FEW_TIMES:
        warnings.append(
            f"{times} times are few: the data say little, and the intervals and the check of fit are rough."
        )
    if not estimated:
        return Remarks([], [*warnings, *filter(None, [_too_fast(model, values, 0, cumulated)])])
    hurst = model.hurst or estimated["hurst"].estimate
    if model.hurst is None and is_at_edge(hurst):
        end, meaning = "upper" if hurst > 0.5 else "lower", "the model is a misfit or the data say little about H"
        doubt("H is at the edge of its range", f"H is at the {end} edge of its range, so {meaning}.")
    elif hurst < _ROUGHEST:
        doubt(_NARROW, f"Below H = {_ROUGHEST} Whittle's approximation weakens, and the intervals may be too narrow.")
    drifts = model.drift_names
    for name, (estimate, low, high) in estimated.items():
        if estimate == 0 and not model.equation.all_parameters[name].period:
            edge = f"The {name} is at the edge of its range, 0: the data say little about it, or there is none."
            needed = name in (*drifts[:1], *model.equation.vital_names)
            (warnings if needed else notes).append(Doubt.of(f"the {name} is at the edge of its range", edge))
        elif name in drifts and low == 0:
            notes.append(f"The data say little about the {name}: it cannot be told apart from 0.")
        elif name in drifts and np.isinf(high):
            notes.append(f"The data say little about the {name}: it may be as large as you like.")
    if drifts:
        slowest, fastest = _decays(model, estimated, len(values), step, found)
        if model.sigma is None and (cause := _too_fast(model, values, slowest, cumulated)):
            doubt("the values say little of the drift", cause)
        if fastest * (times - 1) < _FEW_RELAXATIONS:
            doubt(
                _NARROW,
                f"The record spans under {_FEW_RELAXATIONS} relaxation times of every mode, so the data say little "
                "about the drift, and its intervals may be too narrow.",
            )
    for name in (name for name in found.stopped if name != "hurst") if found else ():
        meaning = "the data say little about it" if name in drifts else "the model is a misfit"
        edge = f"{name} is at the edge of its range"
        doubt(f"the {edge}", f"The {edge}, the most that is tried, so {meaning}.")
    if kurtosis := found and heavy_tails(found):
        warnings.append(_of_tails(kurtosis, request.interval_method == ROBUST))
    return Remarks(notes, warnings)


def _decays(model: Model, estimated: Estimated, count: int, step: float, found: Peaks | None) -> tuple[float, float]:
    """The least μh of any mode, and the greatest among the fitted modes or patterns."""
    values = {name: each.estimate for name, each in estimated.items()}
    if not found:
        rates = rates_at(known_of(model, np.arange(count)), values)
        return step * rates.min(), step * rates.max()
    view = found.record.view
    equation, summed = view.equation(values), found.objective().covariance.modes
    return step * equation.rates(summed).real.min(), step * equation.rates(view.spanning_modes).real.max()


def _too_fast(model: Model, values: Array, slowest_decay: float, cumulated: bool) -> str | None:
    """The fit may explain white noise by an H near 0, and memory by H alone, so the values are asked too."""
    correlation, unrelated = max(map(_lag_one, values[:, :_MOST_VALUES])), np.exp(-_WHITE_DECAY)
    fast = slowest_decay > _WHITE_DECAY
    if not fast and slowest_decay and model.has_errors:
        return None  # The errors are what hides the values' memory.
    if correlation < max(unrelated, fast * 3 / np.sqrt(values.shape[1])):
        if_noise = "; or, if the values are noise and not a path, pass --cumulate" * (not cumulated)
        return (
            "Successive values are nearly unrelated, as in white noise, so they carry no information on the drift. "
            f"Sample more finely{if_noise}."
        )
    if not fast:
        return None
    return (
        f"The fit relaxes within one step, although the lag-one correlation is {correlation:.2f}, so the data say "
        "little about the drift. "
        f"Sample more finely{', or fix H with --hurst H' * (model.hurst is None)}."
    )


def _lag_one(series: Array) -> float:
    changes = np.diff(series)
    changes = changes[~np.isnan(changes)]
    return float(1 - np.mean(changes**2) / (2 * np.nanvar(series) + 1e-300)) if len(changes) else 1.0


def heavy_tails(found: Peaks) -> float | None:
    """The kurtosis of the changes, if that is far above the normal law's."""
    record = found.record
    values = record.view.read(record.draws[0])[: max(_MOST_VALUES // record.draws.shape[2], 1)]
    phi = record.phi[: len(values)] if isinstance(record.phi, np.ndarray) else record.phi
    changes = record.bands.residuals(values, phi).reshape(len(values), -1)
    kurtosis = float(np.mean((changes / changes.std(axis=1, keepdims=True)) ** 4))
    return kurtosis if kurtosis >= _HEAVY + 6 * np.sqrt(24 / changes.size) else None


def _of_tails(kurtosis: float, is_robust: bool) -> str:
    """With the kurtosis κ, a variance's error is √((κ − 1)/2) times that of normal values."""
    finding = (
        f"The changes have heavy tails (kurtosis {kurtosis:.0f}, against 3 for normal ones), as with floods or spikes."
    )
    if is_robust:
        return Doubt.of("the changes have heavy tails", f"{finding} The intervals allow for the ones in this record.")
    warning = (
        f"σ's interval is then about {np.sqrt((kurtosis - 1) / 2):.1f} times too narrow, and the others may be too."
    )
    return Doubt.of("the changes have heavy tails, so the intervals are too narrow", f"{finding} {warning}")
