"""The Dask back end. Workers return each part's bytes, so they need no shared file system."""

import logging
import queue
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from joblib import Parallel, delayed, parallel_config

from fsplse.errors import InputError, RunError
from fsplse.study.backends import interrupts_hidden
from fsplse.study.draws import versions
from fsplse.study.work import Outcome, Unit, perform

_RESUME = "Finished work is kept: run the same command again to resume."


class Cluster:
    def __init__(self, client: Any, patience: float) -> None:
        self._client, self._patience = client, patience
        self.workers = len(client.nthreads())

    def run(self, units: list[Unit]) -> Generator[Outcome | None, None, None]:
        # joblib would wait for ever on a cluster that has lost its workers, so it waits in a thread while we watch.
        arrivals: queue.SimpleQueue[Outcome | BaseException | None] = queue.SimpleQueue()

        def submit() -> None:
            try:
                with parallel_config(backend="dask", client=self._client, wait_for_workers_timeout=self._patience):
                    parallel = Parallel(-1, return_as="generator_unordered", batch_size=1, pre_dispatch="all")
                    for outcome in parallel(delayed(perform)(unit) for unit in units):
                        arrivals.put(outcome)
            except BaseException as error:
                arrivals.put(error)

        threading.Thread(target=submit, daemon=True).start()
        for _ in units:
            arrival = self._next(arrivals)
            if isinstance(arrival, InputError):
                raise arrival
            if isinstance(arrival, BaseException):
                raise RunError(f"The Dask cluster failed ({type(arrival).__name__}: {arrival}). {_RESUME}")
            yield arrival

    def _next(self, arrivals: queue.SimpleQueue[Any]) -> Any:
        alive = time.monotonic()
        while time.monotonic() - alive < self._patience:
            try:
                return arrivals.get(timeout=1)
            except queue.Empty:
                if self._has_workers():
                    alive = time.monotonic()
        raise RunError(f"The Dask cluster has had no scheduler or no workers for {self._patience:g} s. {_RESUME}")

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
                remedy = "Install the same versions on the workers, so that all rows come from one sampler."
                raise InputError(f"The worker at {address} has {found}, and this process {versions()}. {remedy}")
        yield Cluster(client, patience)
