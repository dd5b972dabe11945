"""What the user is told of the forecasts of a held-out period."""

import numpy as np

from fsplse.errors import Remarks, listed
from fsplse.inference.prediction.scoring import AR1, CLIMATOLOGY, MODEL, PERSISTENCE, Scores

LABELS = {MODEL: "the model", CLIMATOLOGY: "climatology", PERSISTENCE: "persistence", AR1: "AR(1) at each site"}
_CLEARLY = 0.02  # a share of the RMSE
_OFF = 0.015  # a coverage that is further from its aim matters, if it is beyond chance too


def _leads(leads: object) -> str:
    own = np.atleast_1d(np.asarray(leads))
    return f"lead{'s' * (len(own) > 1)} {listed(own, 24)}"


def skill_remarks(scores: Scores) -> Remarks:
    """Whether a baseline wins, and whether the bands hold."""
    clock, skill, step = scores.record.clock, scores.skill, scores.record.step
    times = clock.extended(len(scores.record.values)).times
    start = times.shown(scores.first) if times else f"row {scores.first + 1:,}"
    notes = [
        *scores.remarks.notes,
        f"Held out: {scores.values:,} values from {start} on. A lead counts steps of {step}. The bands leave out the "
        "error of the fitted parameters and removed terms.",
    ]
    remarks = Remarks(notes, list(scores.remarks.warnings))
    rmse = skill.pivot(index="lead", columns="method", values="rmse")
    baselines = rmse.drop(columns=MODEL)
    best, gains = baselines.idxmin(axis=1), 1 - baselines.min(axis=1) / rmse[MODEL]
    for method, own in gains[gains > 0].groupby(best):
        by = f"{LABELS[method]} has an RMSE up to {own.max():.1%} below the model's"
        (remarks.warnings if own.max() > _CLEARLY else notes).append(f"A baseline wins at {_leads(own.index)}: {by}.")
    if (gains <= 0).all():
        notes.append("The model has a lower RMSE than every baseline, at each lead.")
    coverage, aim = skill[skill["method"] == MODEL].set_index("lead")["coverage"], scores.confidence
    chance = np.maximum(scores.coverage_errors, np.sqrt(aim * (1 - aim) / scores.values))
    held = " to ".join(dict.fromkeys(f"{each:.1%}" for each in (coverage.min(), coverage.max())))
    off = (coverage - aim).abs() > np.maximum(2.5 * chance, _OFF)
    bands = f"The model's {100 * aim:g}% bands hold {held} of the values."
    for is_narrow, own in coverage[off].groupby(coverage < aim):
        way = "narrow" if is_narrow else "wide"
        remarks.warnings.append(f"{bands} They are too {way} beyond doubt at {_leads(own.index)}.")
    if not off.any():
        rough = f" With so few, chance alone could move that by {200 * chance.max():.0f} points."
        notes.append(bands + rough * bool(chance.max() > _OFF))
    return remarks
