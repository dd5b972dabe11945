"""The modes that finite elements give a study. They are found once, and then travel with it."""

from collections.abc import Iterable

from fsplse.covariance.any_domain import basis_of
from fsplse.model.domains.discretised import Bases, Discretised
from fsplse.scenario.scenario import Scenario


def discretised_domains(scenario: Scenario) -> list[Discretised]:
    """Its own, and the one that it assumes, as far as they have finite elements."""
    equations = scenario.equation, *([scenario.model.equation] if scenario.assume else [])
    return [domain for equation in equations if isinstance(domain := equation.domain, Discretised)]


def bases_of(scenarios: Iterable[Scenario]) -> tuple[Bases, list[str]]:
    """Once their modes are checked. The notices state the errors."""
    domains = {}
    for scenario in scenarios:
        for domain in discretised_domains(scenario):
            domains[domain.identity] = domain
            if layout := scenario.design.layout:
                basis_of(domain, layout).least_cutoff  # noqa: B018 (it finds the modes that every fit needs)
    notices = [notice for domain in domains.values() for notice in domain.remarks()]
    return {identity: domain.held for identity, domain in domains.items()}, notices
