"""The keys that belong to a study as a whole, and not to its scenarios."""

import re
from typing import Any, NamedTuple

from fsplse.errors import is_printable, quoted
from fsplse.estimators.contract import RATIO, ROBUST, WALD
from fsplse.keys.key import Key, Keyed
from fsplse.keys.kinds import Kind, Whole, Word, as_items, distinct
from fsplse.keys.spelling import number, plain, word
from fsplse.scenario.keys.estimators import EstimatorList, EstimatorsKind

MAX_MODES, MAX_RUNS = 10**6, 10**8
_RUNGS = (125, 150, 200, 250, 300, 400, 500, 600, 800, 1000)


def ladder(modes: int) -> tuple[int, ...]:
    """Every count up to 100, then ten round ones in each decade, and `modes` itself."""
    rungs = [*range(1, 101), *(rung * 10**power for power in range(4) for rung in _RUNGS)]
    return (*(rung for rung in rungs if rung < modes), modes)


class ModeCounts(NamedTuple):
    counts: tuple[int, ...]  # ascending
    listed: bool  # If not, there is one count, and a study estimates at its ladder.


class _ModeCountsKind(Kind[ModeCounts]):
    takes = f"a whole number from 1 to the limit of {MAX_MODES:,}, or a list"

    def parse(self, written: Any) -> ModeCounts:
        counts = sorted(map(Whole(least=1, most=MAX_MODES).parse, as_items(written)))
        return ModeCounts(tuple(distinct(counts)), isinstance(written, list))


class _FolderName(Kind[str]):
    takes = "a name with no slash and no leading . or _"

    def parse(self, written: Any) -> str:
        if not (
            isinstance(written, str) and written.strip() and is_printable(written) and len(written.encode()) <= 200
        ):
            raise ValueError("it must be one short line of text")
        if re.search(r"[/\\]|^[._]|^[A-Za-z]:", written.strip()):
            raise ValueError(f"{quoted(written)} cannot name a folder of results")
        return written.strip()


class _Level(Kind[float | None]):
    takes = "a level from 0.01 to 0.99999, or `none`"

    def parse(self, written: Any) -> float | None:
        if word(written) in ("none", "null", "~", "no", "off", "false"):
            return None
        text = plain(written) if isinstance(written, str) else ""
        level = number(text[:-1]) / 100 if text.endswith("%") else number(written)
        if not 0.01 <= level <= 0.99999:
            raise ValueError(f"{quoted(written)} is out of range")
        return level


class _Cases(Kind[tuple[dict[Any, Any], ...]]):
    """`scenario.cases` reads the keys within."""

    takes = "a list of mappings, as `[{label: quiet, sigma: 1}, {label: loud, sigma: 2}]`"

    def parse(self, written: Any) -> tuple[dict[Any, Any], ...]:
        if not (isinstance(written, list) and all(isinstance(item, dict) for item in as_items(written))):
            raise ValueError(f"{quoted(written)} is not a list of mappings" if written else "it has no value")
        return tuple(written)


class StudyKeys(Keyed):
    cases = Key(
        _Cases(),
        (),
        "A list of variants of the study. Each is a mapping of any of the keys above, with an optional `label`. See "
        "[Cases](#cases).",
        default_text="none",
        describes_data=False,
    )
    name = Key(
        _FolderName(),
        "",
        "The study's name, which is also that of its folder of results. It cannot contain a slash, or start with `.` "
        "or `_`.",
        default_text="the file's stem",
        describes_data=False,
    )
    modes = Key(
        _ModeCountsKind(),
        ModeCounts((40,), listed=False),
        "N, how many modes the estimators see. A list gives estimates at just those N. One number adds a ladder of "
        "smaller ones: every count up to 100, then 125, 150, 200, 250, 300, 400, 500, 600, 800, 1000, 1250 and so on. "
        "A shorter list under `alpha`, `beta` or `sigma` lowers the default. With `sites`, it counts the spatial "
        "patterns that a fit keeps, and there is no ladder.",
        default_text="40; [with `sites`](fields.md#patterns), all or 160",
    )
    estimators = Key(
        EstimatorsKind(),
        EstimatorList((), {}),
        "Which estimators to apply: one name or a list. An entry may also be a mapping with a `name`, a `label` and a "
        "plug-in's options.",
        default_text="[see below](#estimators)",
    )
    confidence = Key(_Level(), 0.95, "The level of the confidence intervals, or `none` to compute no intervals.")
    interval_method = Key(
        Word(lambda: (RATIO, WALD, ROBUST)),
        RATIO,
        "How [intervals](method/intervals.md) are made for `whittle`, and for the least-squares estimators when "
        "Whittle's likelihood fits H or σ: `ratio`, from the likelihood ratio; the faster `wald`, from the "
        "standard error; or `robust`, which also holds where the model is only roughly true. A stored study keeps "
        "its method.",
    )
    runs = Key(
        Whole(f"a whole number from 1 to the limit of {MAX_RUNS:,}", 1, MAX_RUNS),
        200,
        "How many independent data sets are simulated for each scenario.",
        describes_data=False,
    )
    seed = Key(
        Whole("a whole number from 0 to 2^63 - 1", 0, 2**63 - 1),
        0,
        "The seed of the random numbers. The same seed gives [the same simulated "
        "data](results.md#what-a-draw-depends-on), and another seed gives independent data.",
        describes_data=False,
    )
