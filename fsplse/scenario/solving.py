"""What a user must be told of a study whose equation is solved with a time step."""

from collections.abc import Iterator

from fsplse.errors import listed
from fsplse.scenario.study import Study

TOLERATED_ERROR = 0.1  # of an estimate's standard deviation


def solver_remarks(study: Study) -> Iterator[tuple[bool, str]]:
    """Each with whether it is a warning. There are none unless a scenario has a resolution."""
    solved = {f"({study.labels[s.id]})": (s.design, r) for s in study.scenarios if (r := s.design.resolution)}
    texts = {
        label: f"{label} {'not measurable' if r.error is None else format(r.error, '.2g')} at {r.modes:,} modes and "
        f"{r.steps:,} steps"
        for label, (_, r) in solved.items()
    }
    errors = {label: r.error if r.error is not None else float("inf") for label, (_, r) in solved.items()}
    what = "the solver's error, in standard deviations of the estimates,"
    ordered = sorted(errors, key=errors.__getitem__, reverse=True)
    if good := [texts[label] for label in ordered if errors[label] <= TOLERATED_ERROR]:
        yield False, f"{what} is {listed(good)}"
    if poor := [texts[label] for label in ordered if errors[label] > TOLERATED_ERROR]:
        remedy = "Give more `solver_steps` or `solver_modes`, under another `name` if the study is stored"
        yield True, f"{what} is not under {TOLERATED_ERROR}: {listed(poor)}. {remedy}"
    if rough := [label for label, (design, _) in solved.items() if design.solver and not design.solver.has_limit]:
        cause = "the field is too rough to be multiplied by itself, so the equation has no limit as modes are added"
        yield (
            True,
            f"{cause}: {listed(rough)}. The rows hold for the solver's modes alone. Raise H, or add a `noise_range`",
        )
