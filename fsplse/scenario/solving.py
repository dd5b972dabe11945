"""What a user must be told of a study whose equation is solved with a time step."""

from collections.abc import Iterator

from fsplse.errors import listed
from fsplse.scenario.study import Study

TOLERATED_ERROR = 0.1  # of an estimate's standard deviation


def solver_remarks(study: Study) -> Iterator[tuple[bool, str]]:
    """Each with whether it is a warning. There are none unless a scenario has a resolution."""
    solved = {f"({study.labels[s.id]})": (s.design, r) for s in study.scenarios if (r := s.design.resolution)}
    good, poor, unknown = list[str](), list[str](), list[str]()
    for label, (_, (modes, steps, error)) in sorted(solved.items(), key=lambda item: -(item[1][1].error or 0)):
        size = f"at {modes:,} modes and {steps:,} steps"
        if error is None:
            unknown.append(f"{label} {size}")
        else:
            (good if error <= TOLERATED_ERROR else poor).append(f"{label} {error:.2g} {size}")
    what = "the solver's error, in standard deviations of the estimates,"
    if good:
        yield False, f"{what} is {listed(good)}"
    if poor:
        remedy = "Give more `solver_steps` or `solver_modes`, under another `name` if the study is stored"
        yield True, f"{what} is not under {TOLERATED_ERROR}: {listed(poor)}. {remedy}"
    if unknown:
        cause = "In its trial the solver was unstable, or too few runs gave estimates that vary"
        yield True, f"the solver's error could not be measured: {listed(unknown)}. {cause}; see why the rows fail"
    if rough := [label for label, (design, _) in solved.items() if design.solver and not design.solver.has_limit]:
        cause = "the field is too rough to be multiplied by itself, so the equation has no limit as modes are added"
        remedy = "Add a `noise_range`, or raise H with a positive `diffusivity`"
        yield True, f"{cause}: {listed(rough)}. The rows hold for the solver's modes alone. {remedy}"
