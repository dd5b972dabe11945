"""The Dask back end. Workers return each part's bytes, so they need no shared file system."""

import logging
import multiprocessing
import pickle
import queue
import time
from asyncio import CancelledError
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from fsplse.errors import InputError, RunError
from fsplse.study.backends import interrupts_hidden, unsendable
from fsplse.study.draws import versions
from fsplse.study.work import Outcome, WorkUnit, perform

_RESUME = "Finished work is kept: run the same command again to resume."
_SAME_VERSIONS = "Install the same versions on the workers, so that all rows come from one sampler."


def _perform_if_alike(pickled_unit: bytes, wanted: dict[str, str]) -> Outcome | None:
    """A worker may join at any time, so each unit asks for its versions."""
    if versions() != wanted:
        raise RunError(f"A Dask worker has {versions()}, and this process {wanted}. {_SAME_VERSIONS} {_RESUME}")
    return perform(pickle.loads(pickled_unit))


class Cluster:
    """Uses the client itself: joblib's back end never hears of a unit that kills its workers."""

    def __init__(self, client: Any, patience: float) -> None:
        self._client, self._patience = client, patience
        self.workers = max(len(client.nthreads()), 1)

    def run(self, units: list[WorkUnit]) -> Generator[Outcome | None, None, None]:
        import cloudpickle

        try:
            pickled = [cloudpickle.dumps(unit) for unit in units]
        except (pickle.PicklingError, TypeError) as error:
            raise unsendable(error) from None
        arrivals: queue.SimpleQueue[Any] = queue.SimpleQueue()
        waiting = {self._client.submit(_perform_if_alike, unit, versions(), pure=False) for unit in pickled}
        for future in waiting:
            future.add_done_callback(arrivals.put)
        while waiting:
            future = self._next(arrivals)
            waiting.discard(future)  # Dask frees a result once nothing refers to it.
            yield self._result(future)

    def _result(self, future: Any) -> Outcome | None:
        from distributed import KilledWorker

        try:
            while future.status != "error":
                with suppress(TimeoutError):  # Dask is computing it again, or has nothing to do that on.
                    return future.result(timeout=self._patience)
                if not self._has_workers():
                    raise self._deserted()
            return future.result(timeout=self._patience)  # which raises the worker's error
        except (InputError, RunError):
            raise
        except KilledWorker:
            cause = "One unit of work killed every Dask worker that tried it, perhaps for lack of memory"
            raise RunError(f"{cause} or by a fault in a plug-in. {_RESUME}") from None
        except (Exception, CancelledError) as error:
            raise RunError(f"The Dask cluster failed ({type(error).__name__}: {error}). {_RESUME}") from None

    def _deserted(self) -> RunError:
        return RunError(f"The Dask cluster has had no scheduler or no workers for {self._patience:g} s. {_RESUME}")

    def _next(self, arrivals: queue.SimpleQueue[Any]) -> Any:
        alive = time.monotonic()
        while time.monotonic() - alive < self._patience:
            try:
                return arrivals.get(timeout=1)
            except queue.Empty:
                if self._has_workers():
                    alive = time.monotonic()
        raise self._deserted()

    def _has_workers(self) -> bool:
        try:
            return self._client.status == "running" and bool(self._client.nthreads(callback_timeout=5))
        except Exception:
            return False


def _worker_versions() -> dict[str, str]:
    return versions()


@contextmanager
def dask_cluster(scheduler: str | None, workers: int, patience: float) -> Iterator[Cluster]:
    """Join the scheduler at an address, or start a cluster on loopback."""
    try:
        import distributed
    except ImportError:
        raise InputError('Dask is not installed. In the fsplse checkout, run: pip install ".[dask]"') from None
    if not scheduler and multiprocessing.current_process().daemon:
        raise InputError("A daemon process cannot start a Dask cluster. Give a `scheduler`, or use the local back end.")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        with interrupts_hidden():
            target = scheduler or stack.enter_context(
                distributed.LocalCluster(
                    n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False}, memory_limit=0, silence_logs=logging.CRITICAL,
                )
            )  # fmt: skip
        try:
            client = stack.enter_context(distributed.Client(target, timeout=min(patience, 10), set_as_default=False))
        except (OSError, ValueError, RuntimeError, AssertionError) as error:
            remedy = "Check that `dask scheduler` runs there, and write the address as tcp://HOST:PORT."
            raise InputError(f"--scheduler {scheduler}: cannot reach a Dask scheduler ({error}). {remedy}") from None
        try:
            client.wait_for_workers(1, timeout=patience)
        except TimeoutError:
            remedy = f"Start some with `dask worker {scheduler} --nthreads 1`, or raise --wait."
            raise RunError(f"The scheduler at {scheduler} has no workers after {patience:g} s. {remedy}") from None
        for address, found in client.run(_worker_versions, on_error="return").items():
            if found != versions():
                raise InputError(
                    f"The worker at {address} has {found}, and this process {versions()}. {_SAME_VERSIONS}"
                )
        yield Cluster(client, patience)
