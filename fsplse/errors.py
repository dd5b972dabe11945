"""The two errors that reach a user as a message instead of a traceback, and the pieces that messages are made of."""

import difflib
import math
from collections.abc import Iterable
from typing import NamedTuple


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the remedy."""


class RunError(RuntimeError):
    """A failure while running. Finished work is kept."""


class Doubt(str):
    """A remark on a fit. As a warning it keeps the fit from passing; as a note it is recalled if the check fails."""

    reason: str  # as it follows "in doubt, as"

    @classmethod
    def of(cls, reason: str, remark: str) -> str:
        """`remark` is the whole text."""
        doubt = cls(remark)
        doubt.reason = reason
        return doubt


def reasons_in(*remarks: str) -> list[str]:
    """Of those that are doubts, each once."""
    return list(dict.fromkeys(remark.reason for remark in remarks if isinstance(remark, Doubt)))


class Remarks(NamedTuple):
    notes: list[str]  # what was assumed or done on the way
    warnings: list[str]


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest valid one, or else all of them."""
    names = list(choices)
    near = difflib.get_close_matches(word.lower(), names, n=1)
    return f"Did you mean `{near[0]}`?" if near else f"Choose from: {', '.join(names)}."


def is_printable(text: str) -> bool:
    """Whether it is one line with no control characters. Some scripts need the invisible joiners, which are allowed."""
    return text.replace("\u200c", "").replace("\u200d", "").isprintable()


def quoted(value: object, limit: int = 60) -> str:
    """A user's value for a message: short, on one line, with no control characters."""
    text = "".join(c if is_printable(c) else " " for c in str(value)[: limit + 1])
    return f"`{text[:limit]}{'…' if len(text) > limit else ''}`"


def listed(items: Iterable[object], limit: int = 5) -> str:
    """The first few items, and how many more there are."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + more


def rounded(value: float, digits: int = 3) -> str:
    """For a sentence."""
    if math.isinf(value):
        return "unbounded"
    short = float(f"{value:.{digits}g}")
    return f"{short:,.0f}" if 10**digits <= abs(short) < 1e7 else f"{short + 0.0:.{digits}g}"
