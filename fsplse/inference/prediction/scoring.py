"""Forecasts of a held-out period, from every time in turn, beside three baselines. With z = error/sd,

    CRPS = sd·[z(2Φ(z) − 1) + 2φ(z) − 1/√π].

Each baseline keeps the removed terms, and a share of the last observed anomaly: none for climatology, all for
persistence, and rᵏ after k steps for AR(1), where r is the site's correlation at one step. Its standard deviation is
its own error at that site and lead in the fitted period.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from fsplse.errors import InputError, Remarks
from fsplse.inference.prediction.conditioning import forecasts
from fsplse.inference.prediction.forecaster import Forecaster
from fsplse.inference.prediction.holdout import HeldOut
from fsplse.inference.prediction.predicting import short_record
from fsplse.model.domains.box import Box
from fsplse.numerics import Array
from fsplse.readers.labels import labels_of
from fsplse.readers.record import Record

MODEL, CLIMATOLOGY, PERSISTENCE, AR1 = "model", "climatology", "persistence", "ar1"
COLUMNS = ["method", "lead", "rmse", "mae", "crps", "coverage"]
_SHOWN_SITES, _BATCHES = 4, 10


class Shown(NamedTuple):
    """One site's forecasts at the first lead."""

    name: str
    values: Array
    means: Array
    sds: Array


class Scores(NamedTuple):
    skill: pd.DataFrame
    coverage_errors: Array  # the standard errors of the model's coverage, at each lead
    confidence: float
    record: Record  # with the held-out period
    first: int  # its first held-out step
    values: int  # that were scored
    shown: list[Shown]
    remarks: Remarks


def scored(forecaster: Forecaster, said: Remarks, fitted: Record, held_out: HeldOut, confidence: float) -> Scores:
    """`said` is what was remarked of the forecaster."""
    whole, first, leads, covariates = held_out
    columns = forecaster.columns(whole, len(whole.values), covariates)
    levels, start = forecaster.mean.coefficients @ columns, round(whole.clock.timeline.steps_to(forecaster.timeline))
    anomalies, before = (_series(forecaster, record) for record in (whole, fitted))
    anomalies, before = anomalies - levels, before - levels[:, start : start + before.shape[1]]
    if not (seen := ~np.isnan(truth := anomalies[:, first:])).any():
        raise InputError("--holdout: the fitted sites have no values from then on. Give an earlier time.")
    rows, errors, reach, shown = [], [], special.ndtri((1 + confidence) / 2), list[Shown]()
    for method, lead, means, sds in _model(forecaster, anomalies, first, leads):
        rows.append((method, lead, *_measures((truth - means)[seen], sds[seen], reach)))
        errors.append(_error_of_share(np.abs(truth - means) <= reach * sds, seen))
        shown = shown or _shown(forecaster, levels[:, first:], truth, means, sds)
    for method, lead, means, sds in _baselines(before, anomalies, first, leads):
        rows.append((method, lead, *_measures((truth - means)[seen], np.broadcast_to(sds, seen.shape)[seen], reach)))
    # The fit has its own warnings. These are the ones that only the held-out values raise.
    doubts = [f"With the held-out period: {each}" for each in whole.warnings if each not in fitted.warnings]
    doubts += short_record(forecaster.own_error(columns, leads[-1])[first:])
    skill = pd.DataFrame(rows, columns=COLUMNS)
    remarks = Remarks(said.notes, [*said.warnings, *doubts])
    return Scores(skill, np.array(errors), confidence, whole, first, int(seen.sum()), shown, remarks)


def _series(forecaster: Forecaster, record: Record) -> Array:
    """A site that begins in the held-out period is not scored."""
    found = forecaster.labels.among(labels_of(record))[: forecaster.count]
    return record.values.reshape(len(record.values), -1)[:, found].T


def _model(
    forecaster: Forecaster, anomalies: Array, first: int, leads: Array
) -> Iterator[tuple[str, int, Array, Array]]:
    law, grid, box = forecaster.law, forecaster.grid, forecaster.law.model.equation.domain
    origins = np.arange(first - leads[-1], anomalies.shape[1] - leads[0])
    if grid and isinstance(box, Box):
        shapes = grid.shapes(box, law.count)
        means, variances = forecasts(law, grid.modes(box, shapes, anomalies), origins, leads)
        means, variances = shapes @ means, shapes**2 @ variances + grid.rest[:, None]
    else:
        means, variances = forecasts(law, anomalies, origins, leads)
    for lead, mean, variance in zip(leads, means, variances, strict=True):
        own = slice(leads[-1] - lead, leads[-1] - lead + anomalies.shape[1] - first)
        yield MODEL, lead, mean[:, own], variance[:, own] ** 0.5


def _baselines(before: Array, anomalies: Array, first: int, leads: Array) -> Iterator[tuple[str, int, Array, Array]]:
    centres = np.nanmean(before, axis=1, keepdims=True)
    before, anomalies = before - centres, anomalies - centres
    pairs = before[:, 1:] * before[:, :-1]
    correlations = np.nansum(pairs, axis=1) / np.maximum(np.nansum(before[:, :-1] ** 2 + 0 * pairs, axis=1), 1e-300)
    shares = {CLIMATOLOGY: 0 * correlations, PERSISTENCE: 1 + 0 * correlations, AR1: np.clip(correlations, -1, 1)}
    for method, share in shares.items():
        own, carried = (_carried(series, share[:, None]) for series in (before, anomalies))
        for lead in leads:
            kept = share[:, None] ** lead
            errors = np.ma.masked_invalid(before[:, lead:] - kept * own[:, :-lead])
            sds = np.sqrt((errors**2).mean(axis=1, keepdims=True).filled(np.nanvar(before)))
            yield method, lead, centres + kept * carried[:, first - lead : -lead], sds


def _carried(series: Array, share: Array) -> Array:
    """With the last observed value in each gap, times the share for each step since."""
    times = np.arange(series.shape[1])
    last = np.maximum.accumulate(np.where(np.isnan(series), 0, times), axis=1)
    return np.nan_to_num(np.take_along_axis(series, last, axis=1)) * share ** (times - last)


def _measures(errors: Array, sds: Array, reach: float) -> tuple[float, float, float, float]:
    z = errors / np.maximum(sds, 1e-150)
    density = np.exp(-(np.minimum(np.abs(z), 50) ** 2) / 2) / np.sqrt(2 * np.pi)
    crps = errors * special.erf(z / np.sqrt(2)) + sds * (2 * density - 1 / np.sqrt(np.pi))
    return np.sqrt((errors**2).mean()), np.abs(errors).mean(), crps.mean(), (np.abs(z) <= reach).mean()


def _error_of_share(holds: Array, seen: Array) -> float:
    """From batches of times, as neighbouring forecasts err together."""
    counts = seen.sum(axis=0)
    surplus = (holds & seen).sum(axis=0) - counts * holds[seen].mean()
    batches = np.array([each.sum() for each in np.array_split(surplus, _BATCHES)])
    return float(np.sqrt((batches**2).sum() * _BATCHES / (_BATCHES - 1)) / counts.sum())


def _shown(forecaster: Forecaster, levels: Array, truth: Array, means: Array, sds: Array) -> list[Shown]:
    having = np.flatnonzero(~np.isnan(truth).all(axis=1))
    sites = having[np.unique(((np.arange(_SHOWN_SITES) + 0.4) / _SHOWN_SITES * len(having)).astype(int))]
    labels = forecaster.labels
    return [
        Shown(labels.names[i] or labels.shown(i), levels[i] + truth[i], levels[i] + means[i], sds[i].copy())
        for i in sites
    ]
