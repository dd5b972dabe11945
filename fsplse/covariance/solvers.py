"""The choice between the box's solver and the general one."""

from fsplse.covariance.any_domain import DomainBasis
from fsplse.covariance.basis import Basis
from fsplse.covariance.box.basis import BoxBasis
from fsplse.model.domains.box import Box
from fsplse.model.domains.contract import Domain
from fsplse.model.layout import Layout
from fsplse.numerics import Array

MOST_ERROR = 1e-3  # of a `Basis`, beyond which a draw is refused and a fit is warned of


def basis_of(domain: Domain, layout: Layout, margins: Array | tuple[float, ...] = ()) -> Basis:
    """An open medium needs `margins`."""
    return BoxBasis(domain, layout, margins) if isinstance(domain, Box) else DomainBasis(domain, layout)
