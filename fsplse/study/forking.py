"""A joblib back end whose workers are forked, and so start at once instead of importing everything again.

Each worker has a pipe of its own. The standard library's pool shares one, and waits for ever if a worker is killed
while it is sending a result.
"""

import multiprocessing
import queue
import threading
import traceback
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection
from typing import Any

from joblib.parallel import ParallelBackendBase

Task = tuple[Callable[[], Any], Future[Any]]


def _serve(pipe: Connection, initializer: Callable[..., None], arguments: tuple[Any, ...]) -> None:
    initializer(*arguments)
    while True:
        function = pipe.recv()
        try:
            reply = function()
        except Exception as error:
            error.add_note(traceback.format_exc())
            reply = error
        pipe.send(reply)


def _feed(pipe: Connection, tasks: queue.SimpleQueue[Task | None]) -> None:
    with pipe:
        while task := tasks.get():
            function, future = task
            try:
                pipe.send(function)
                reply = pipe.recv()
            except (EOFError, OSError):
                reply = BrokenProcessPool()
            except Exception as error:  # It could not be pickled.
                reply = error
            (future.set_exception if isinstance(reply, Exception) else future.set_result)(reply)


class ForkBackend(ParallelBackendBase):
    supports_retrieve_callback = True

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def configure(self, n_jobs: int = 1, parallel: Any = None, **options: Any) -> int:
        self.parallel, self._tasks = parallel, queue.SimpleQueue[Task | None]()
        self._workers, self._feeders, context = [], [], multiprocessing.get_context("fork")
        for _ in range(n_jobs):
            ours, theirs = context.Pipe()
            worker = context.Process(target=_serve, args=(theirs, options["initializer"], options["initargs"]))
            # Python warns of any other thread; those of the allocator and of BLAS are prepared for a fork.
            with theirs, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                worker.daemon = True
                worker.start()
            self._workers.append(worker)
            self._feeders.append(threading.Thread(target=_feed, args=(ours, self._tasks), daemon=True))
        for feeder in self._feeders:
            feeder.start()
        return n_jobs

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Future[Any]:
        future = Future[Any]()
        future.add_done_callback(callback)
        self._tasks.put((func, future))
        return future

    def retrieve_result_callback(self, future: Future[Any]) -> Any:
        return future.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        for worker in self._workers:
            worker.kill()

    def terminate(self) -> None:
        self.abort_everything()
        for _ in self._feeders:
            self._tasks.put(None)
        for worker, feeder in zip(self._workers, self._feeders, strict=True):
            worker.join()
            feeder.join()
