"""A joblib back end whose workers are forked, and so start at once instead of importing everything again."""

import multiprocessing
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from typing import Any

from joblib.parallel import ParallelBackendBase


class ForkBackend(ParallelBackendBase):
    supports_retrieve_callback = True

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def configure(self, n_jobs: int = 1, parallel: Any = None, **options: Any) -> int:
        self.parallel, self._others = parallel, set(multiprocessing.active_children())
        context = multiprocessing.get_context("fork")
        self._pool = ProcessPoolExecutor(n_jobs, context, options["initializer"], options["initargs"])
        return n_jobs

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Future[Any]:
        # Python warns of any other thread; those of the allocator and of BLAS are prepared for a fork.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            future = self._pool.submit(func)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Future[Any]) -> Any:
        return future.result()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        for worker in set(multiprocessing.active_children()) - self._others:
            worker.kill()

    def terminate(self) -> None:
        self._pool.shutdown()
