"""Where the rival readings of a record are fitted."""

import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from fsplse.inference.options import Runner
from fsplse.model.domains.discretised import Bases, held, hold
from fsplse.study.backends import local_backend

_MOST_COPIED = 2**22  # values. Each worker needs its own copies, and so does each result.


def runner(jobs: int | None, values: int) -> Runner:
    """For a fit of so many values that starts now. The time that it has taken so far shows whether workers will pay."""
    started = time.monotonic()

    def run(calls: Sequence[Callable[[], Any]]) -> Iterable[Any]:
        seconds = (time.monotonic() - started) * (len(calls) - 1) / 6 * (values <= _MOST_COPIED)
        return local_backend(jobs if len(calls) > 1 else 1, seconds).results([partial(_made, c, held()) for c in calls])

    return run


def _made(call: Callable[[], Any], bases: Bases) -> Any:
    hold(bases)
    with threadpool_limits(1):
        return call()
