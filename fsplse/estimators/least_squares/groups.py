"""Many modes as a few groups, so that a sum Σₖ f(rateₖ)·dataₖ is short for every smooth f.

Consecutive modes of equal rate are one group, exactly. Beyond that, the modes are cut into bands within which the
eigenvalues differ by at most a factor e². With x the log of the eigenvalue, xⱼ the nodes of Gauss's rule for a band's
own modes and Lⱼ the Lagrange polynomials on those nodes,

    Σₖ f(xₖ)·dataₖ ≈ Σⱼ f(xⱼ)·[Σₖ Lⱼ(xₖ)·dataₖ].

So a node acts as a group of Σₖ Lⱼ(xₖ) modes. With twelve nodes, an estimating equation's mean stays 0 to rounding, and
an estimate moves by under 10⁻⁵ of its standard error. A mode that does not start at 0 is
a group of its own, as the start's terms are large and must cancel exactly.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fsplse.estimators.known import Known
from fsplse.numerics import Array
from fsplse.numerics.quadrature import gauss_rule_of

_NODES, _LOG_WIDTH, _MOST_MODES = 12, 2.0, 4096  # of a band


class Groups(NamedTuple):
    alpha: Array
    beta: Array
    modes: Array  # how many each stands for
    rates: Array  # and how many different rates
    first: Array  # the number of the first of those modes
    data: Array  # shaped (quantity, run, group)


class _Stretch(NamedTuple):
    """Some consecutive modes as groups."""

    alpha: Array
    beta: Array
    first: Array
    reduce: Callable[[Array], Array]  # from data with the modes on the last axis


class Grouping:
    """For modes of which those marked in `started` do not start at 0. Without `banded`, only equal ones are merged.

    The groups of the first N modes depend on those modes alone.
    """

    def __init__(self, known: Known, started: Array, banded: bool) -> None:
        self._alpha, self._beta, self._banded = known.alpha, known.beta, banded
        eigenvalues, number = np.array([known.alpha, known.beta]), np.arange(len(started))
        apart, cut = started | np.roll(started, 1) | (number == 0), number % _MOST_MODES == 0
        is_new = apart | _changes(eigenvalues)
        self._tallies, self._begins_group = np.array([np.ones(len(number)), is_new]), is_new | cut
        self._begins_band = apart | cut | _changes(np.floor(np.log(eigenvalues + 1e-300) / _LOG_WIDTH))
        edges = np.append(np.flatnonzero(self._begins_band), len(started))
        long = np.flatnonzero(np.diff(edges) > _NODES)
        self._cuts = np.unique([0, *edges[long], *edges[long + 1]])
        self._stretches: dict[tuple[int, int], _Stretch] = {}

    def spans(self, count: int) -> list[tuple[int, int]]:
        """The first `count` modes, in stretches of which all but the last recur at every larger count."""
        return list(pairwise([*self._cuts[self._cuts < count].tolist(), count]))

    def groups(self, span: tuple[int, int], data: Array) -> Groups:
        """Of one of the `spans`, from the data of all the modes, shaped (quantity, run, mode)."""
        if span not in self._stretches:
            self._stretches[span] = self._stretch(slice(*span))
        (alpha, beta, first, reduce), modes = self._stretches[span], slice(*span)
        count, distinct = reduce(self._tallies[:, modes])
        return Groups(alpha, beta, count, distinct, first + span[0], reduce(data[..., modes]))

    def _stretch(self, modes: slice) -> _Stretch:
        alpha, beta, firsts = self._alpha[modes], self._beta[modes], np.flatnonzero(self._begins_group[modes])
        alpha_varies, beta_varies = np.ptp(alpha) > 0, np.ptp(beta) > 0
        is_band = self._banded and not self._begins_band[modes][1:].any() and alpha_varies != beta_varies
        if not is_band or len(np.unique(varying := alpha if alpha_varies else beta)) <= _NODES:
            merged = partial(np.add.reduceat, indices=firsts, axis=-1) if len(firsts) < len(alpha) else np.asarray
            return _Stretch(alpha[firsts], beta[firsts], firsts, merged)
        logs, shares = gauss_rule_of(np.log(varying), _NODES)
        nodes, same = np.exp(logs), np.ones(len(logs))
        alpha, beta = (nodes, beta[0] * same) if alpha_varies else (alpha[0] * same, nodes)
        return _Stretch(alpha, beta, np.zeros(len(logs), int), partial(_combined, shares))


def _combined(shares: Array, data: Array) -> Array:
    # One product for each run, as BLAS rounds by shape.
    return (shares @ data[..., None])[..., 0]


def _changes(rows: Array) -> Array:
    """Where any of them differs from its entry before."""
    return (np.diff(rows, prepend=rows[:, :1]) != 0).any(axis=0)


class Grouped:
    """One block's data, shaped (quantity, run, mode). Each band is reduced once, for every number of modes."""

    def __init__(self, grouping: Grouping, data: Array) -> None:
        self._grouping, self._data = grouping, data
        self._whole: dict[tuple[int, int], Groups] = {}

    def first(self, count: int) -> Groups:
        """The groups of the first modes."""
        *recurring, last = self._grouping.spans(count)
        for span in set(recurring) - self._whole.keys():
            self._whole[span] = self._grouping.groups(span, self._data)
        parts = [*(self._whole[span] for span in recurring), self._grouping.groups(last, self._data)]
        return Groups(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))
