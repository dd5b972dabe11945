"""Where units run: in this process or in joblib's workers. `cluster` has the Dask back end."""

import logging
import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from pickle import PicklingError
from typing import Protocol, TypeVar

from fsplse.errors import RunError
from fsplse.study.work import Outcome, WorkUnit, perform

log = logging.getLogger(__name__)

T = TypeVar("T")
_WORTH_WORKERS = 3.0  # seconds of work; starting workers costs about one


class Backend(Protocol):
    workers: int

    def run(self, units: list[WorkUnit]) -> Generator[Outcome | None, None, None]:
        """Each outcome as it arrives."""


class InProcess:
    workers = 1

    def run(self, units: list[WorkUnit]) -> Generator[Outcome | None, None, None]:
        yield from map(perform, units)

    def results(self, calls: Sequence[Callable[[], T]]) -> Generator[T, None, None]:
        """In order."""
        yield from (call() for call in calls)


class Processes:
    def __init__(self, workers: int) -> None:
        self.workers = workers
        # joblib reuses workers whose arguments match. An earlier call's may hold modules that have since been edited.
        self._call = time.time_ns()

    def run(self, units: list[WorkUnit]) -> Generator[Outcome | None, None, None]:
        return self.results([partial(perform, unit) for unit in units], ordered=False)

    def results(self, calls: Sequence[Callable[[], T]], ordered: bool = True) -> Generator[T, None, None]:
        """Of calls that can be pickled."""
        from joblib import Parallel, delayed

        workers = max(min(self.workers, len(calls)), 2)  # joblib would run one in this process
        parallel = Parallel(
            workers, backend="loky", return_as="generator" if ordered else "generator_unordered",
            batch_size=1, max_nbytes=None, initializer=follow_driver, initargs=(os.getpid(), self._call),
        )  # fmt: skip
        with interrupts_hidden():
            outcomes = parallel(delayed(call)() for call in calls)
        try:
            for outcome in outcomes:  # noqa: UP028 (`yield from` would close it before the filter below is set)
                yield outcome
        except BrokenProcessPool:
            raise RunError(
                "A worker process died, perhaps for lack of memory. Finished work is kept: run the same command "
                "again to resume, with fewer --jobs if it recurs."
            ) from None
        except PicklingError as error:
            raise unsendable(error) from None
        finally:
            with warnings.catch_warnings(action="ignore"):  # joblib warns of the units that it cancels
                outcomes.close()


def cores() -> int:
    """That this process may use."""
    from joblib import cpu_count  # It knows of containers' and schedulers' quotas.

    return cpu_count()


def local_backend(jobs: int | None, seconds: float) -> InProcess | Processes:
    """With the `jobs` that the user asked for, or else all cores if about that many seconds of work repay them."""
    workers = jobs or (cores() if seconds >= _WORTH_WORKERS else 1)
    if workers > 1 and multiprocessing.current_process().daemon:
        log.info("this is a daemon process, which cannot start workers, so there is one job")
        return InProcess()
    return Processes(workers) if workers > 1 else InProcess()


def unsendable(error: Exception) -> RunError:
    """To raise when a unit cannot be pickled."""
    cause = f"A plug-in holds something that cannot be sent to the workers, such as an open file ({error})"
    return RunError(f"{cause}. Put the plug-in in a file and pass that, or use one job.")


@contextmanager
def interrupts_hidden() -> Iterator[None]:
    """Processes started meanwhile ignore Ctrl-C, so that the driver alone answers it. Its own is only delayed."""
    if threading.current_thread() is not threading.main_thread() or not hasattr(signal, "pthread_sigmask"):
        yield
        return
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def follow_driver(driver: int, _call: int) -> None:
    """Make this worker exit with the driver, even when that is killed outright."""

    def watch() -> None:
        while os.getppid() == driver:
            time.sleep(0.1)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
