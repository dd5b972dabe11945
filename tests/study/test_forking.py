import os
import signal
import threading
from concurrent.futures.process import BrokenProcessPool

import pytest
from joblib import Parallel, delayed

from fsplse.study.forking import ForkBackend


def run(function, count=6):
    parallel = Parallel(
        2, backend=ForkBackend(), return_as="generator_unordered", batch_size=1, initializer=int, initargs=()
    )
    return list(parallel(delayed(function)(index) for index in range(count)))


def process_of(index):
    return index, os.getpid()


def die_while_sending(index):
    threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGKILL)).start()
    return bytes(2 * 10**8)


def test_every_task_runs_once_in_another_process():
    indices, processes = zip(*run(process_of), strict=True)
    assert sorted(indices) == list(range(6)) and os.getpid() not in processes


def test_an_exception_reaches_the_caller():
    with pytest.raises(TypeError, match="has no len"):
        run(len)


def test_a_worker_killed_in_mid_message_is_no_hang():
    with pytest.raises(BrokenProcessPool):
        run(die_while_sending)
