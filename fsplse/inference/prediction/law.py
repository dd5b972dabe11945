"""A fitted model as the covariances of its values at every lag. They are the likelihood's own sums over the modes.

A lattice is taken whole. Other sites and modes go in blocks, each with the observed sites that are nearest to it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from fsplse.covariance.any_domain import basis_of
from fsplse.covariance.basis import Listing
from fsplse.covariance.box.families import signed_numbers, to_real_modes, whole_families
from fsplse.covariance.box.folded import Carriers, FoldedSum
from fsplse.covariance.box.rings import leanest
from fsplse.covariance.contract import Covariance
from fsplse.covariance.lagged.forms import Lagged, LatticeCarriers, SiteMatrices
from fsplse.covariance.lagged.nearby import TILE
from fsplse.covariance.sums import MatrixSum, weighted_products
from fsplse.estimators.likelihood.measured.views.contract import ModeLaws, Resolution, View
from fsplse.estimators.likelihood.measured.views.modes import ModeView
from fsplse.estimators.likelihood.measured.views.sites import SiteView
from fsplse.fou.increments import noise_covariance
from fsplse.fou.measured.summing import summed_lags
from fsplse.model.domains.box import Box
from fsplse.model.layout import Layout
from fsplse.model.model import Model
from fsplse.numerics import Array
from fsplse.numerics.points import tiles

_MOST_SITES, _OWN_SITES = 128, 32  # in a block, and those of them that it predicts unless it holds them all
_ENDLESS = 10**12  # steps. Unlike a likelihood, a prediction sees even the slowest decay.
_MOST_MODES = 8  # in a block, unless a family is larger


class SeriesBlock(NamedTuple):
    series: Array  # the numbers of its sites or modes. New places follow the record's own.
    tiles: list[Array]  # those that it predicts, as places in `series`
    size: int  # the numbers that its law holds for each lag
    lagged: Callable[[int], Lagged]  # from a count of lags


@dataclass(frozen=True, eq=False)
class FittedLaw:
    model: Model  # with nothing unknown
    step: float
    count: int  # of the sites or modes
    resolution: Resolution  # the fit's, which decides what the errors of measurement stand in for
    is_of_sums: bool = False  # whether the model is that of the values' cumulative sum

    @cached_property
    def view(self) -> View:
        """Of all the sites or modes."""
        if self.model.layout:
            return SiteView(self.model, self.step, _ENDLESS, self.count)
        return ModeView(self.model, self.step, 1, self._whole_count)

    @property
    def _whole_count(self) -> int:
        box = self.model.equation.domain
        return whole_families(box, self.count) if self.model.equation.mixes and isinstance(box, Box) else self.count

    def blocks(self, places: Array | None = None) -> Iterator[SeriesBlock]:
        """Those that predict the record's own series, or else these new places."""
        if not (layout := self.model.layout):
            yield from self._of_modes()
            return
        assert isinstance(self.view, SiteView)
        _, listing, lattice = self.view.summing(self.resolution)
        if lattice and places is None:
            total = FoldedSum(lattice, listing)
            laws = self.view.laws({}, Carriers(total, lattice.size))
            lagged = partial(self._on_a_lattice, total, laws)
            yield SeriesBlock(np.arange(self.count), tiles(layout.sites, TILE), lattice.size, lagged)
            return
        from scipy.spatial import KDTree

        whole, first = (layout, 0) if places is None else (layout.at(np.vstack([layout.sites, places])), self.count)
        sites = whole.places[first:]
        for own in tiles(sites, _MOST_SITES if places is None and self.count <= _MOST_SITES else _OWN_SITES):
            nearest = np.argsort(KDTree(sites[own]).query(layout.places)[0], kind="stable")[:_MOST_SITES]
            series = np.union1d(nearest, first + own)
            inner = [np.searchsorted(series, first + own[tile]) for tile in tiles(sites[own], TILE)]
            yield SeriesBlock(series, inner, len(series) ** 2, partial(self._at_sites, whole.take(series), listing))

    def _of_modes(self) -> Iterator[SeriesBlock]:
        equation, laws = self.model.equation, self.view.laws({}, self.view.covariance(Resolution()))
        box, mixing, starts = equation.domain, None, np.arange(self.count)
        if equation.mixes and isinstance(box, Box):
            mixing = to_real_modes(signed_numbers(box, self._whole_count))
            starts = np.flatnonzero(
                np.diff(eigenvalues := box.eigenvalues(self.count), prepend=-1) > 1e-9 * eigenvalues
            )
        starts = starts[np.unique(starts // _MOST_MODES, return_index=True)[1]]
        for own in np.split(np.arange(self._whole_count), starts[1:]):
            series = own[own < self.count]
            shapes = np.eye(len(own)) if mixing is None else mixing[series][:, own].toarray()
            some = laws._replace(rates=laws.rates[own], levels=laws.levels[own])
            lagged = partial(self._as_matrices, some, partial(weighted_products, shapes))
            yield SeriesBlock(series, [np.arange(len(series))], len(series) ** 2, lagged)

    def _at_sites(self, layout: Layout, listing: Listing, count: int) -> Lagged:
        """With the fit's own tail, and in an open medium a box that is at least as large as the fit's."""
        assert self.model.layout
        equation, margins = self.model.equation, np.array(self.resolution.margins)
        if len(margins):
            margins += np.maximum(self.model.layout.extent - layout.extent, 0)
        basis = basis_of(equation.domain, layout, margins)  # type: ignore[arg-type]
        basis = leanest(basis, listing.tail.cutoff, self.resolution.turns)
        numbers, tail = basis.numbers_below(listing.tail.cutoff), listing.tail
        listing = Listing(numbers, tail, basis.modes(numbers).followed_by(tail.waves), listing.edge)
        covariance: Covariance = MatrixSum(basis, listing, None, equation.turns)
        laws = self.view.laws({}, covariance)
        return self._as_matrices(laws, covariance.tilted(laws.tilt), count)

    def _lags(self, laws: ModeLaws, total: Callable[[Array], Array], count: int) -> tuple[Array, Array]:
        """The field's, and those of a site's errors. There is one to spare."""
        field = summed_lags(
            laws.rates, laws.hurst, self.model.averaged, count + 1, lambda g: total(laws.levels[:, None] * g)
        )
        return field, laws.noise_variance * noise_covariance(laws.noise_hurst, count + 1)

    def _of_values(self, lags: Array, before: Array) -> Array:
        """A sum's changes have the covariances 2C(l) − C(l + 1) − C(l − 1), over h². `before` is C(−1)."""
        return -np.diff(lags, 2, axis=0, prepend=before[None]) / self.step**2 if self.is_of_sums else lags

    def _as_matrices(self, laws: ModeLaws, total: Callable[[Array], Array], count: int) -> Lagged:
        lags, errors = self._lags(laws, lambda g: total(g).real, count)
        np.einsum("lii->li", lags)[...] += errors[:, None]
        return SiteMatrices(self._of_values(lags, lags[1].T))

    def _on_a_lattice(self, total: FoldedSum, laws: ModeLaws, count: int) -> Lagged:
        lags, errors = self._lags(laws, lambda g: total(g).T, count)
        lags += errors[:, None]
        return LatticeCarriers(total.lattice, self._of_values(lags, lags[1].conj()))
