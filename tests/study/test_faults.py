"""Real processes, really killed."""

import multiprocessing
import os
import resource
import signal
import socket
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, assert_same_rows, launch, parts, survivors, wait_for, write_study

import fsplse

STUDY = {
    "name": "study",
    "hurst": 0.3,
    "horizon": list(range(1, 13)),
    "modes": [5, 3000],
    "runs": 1500,
    "confidence": None,
}
FOLDER = "results/study"
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def clean():
    return fsplse.run(STUDY, jobs=1)


@pytest.fixture
def start():
    """Launch processes that are sure to be gone after the test."""
    with ExitStack() as stack:

        def stop(process):
            for member in survivors(process.pid):
                member.kill()
            process.communicate()

        def started(*arguments, **options):
            process = launch(*arguments, **options)
            stack.callback(stop, process)
            return process

        yield started


def running(start, *options):
    process = start("simulate", write_study(**STUDY), "--jobs", 2, *options)
    wait_for(lambda: parts(FOLDER) or process.poll() is not None)
    assert process.poll() is None
    return process


def assert_resumes(clean):
    done = {path: path.stat().st_mtime_ns for path in parts(FOLDER)}
    fsplse.simulate(STUDY, jobs=1)
    assert {path: path.stat().st_mtime_ns for path in done} == done
    assert_same_rows(fsplse.load(FOLDER), clean)


def test_sigkill_at_random_moments(start, clean):
    for delay in np.random.default_rng(0).uniform(0.2, 1.3, 4):
        process = start("simulate", write_study(**STUDY), "--jobs", 2)
        time.sleep(delay)
        process.kill()
        process.communicate(timeout=30)
        wait_for(lambda process=process: not survivors(process.pid))
        assert not parts(FOLDER) or len(pd.read_parquet(FOLDER))
    assert_resumes(clean)


def test_ctrl_c(start, clean, cli):
    process = running(start)
    os.killpg(process.pid, signal.SIGINT)
    _, error = process.communicate(timeout=30)
    assert process.returncode == 130 and "to resume" in error and "Traceback" not in error
    wait_for(lambda: not survivors(process.pid), 10)
    assert "unfinished" in cli("report", "results", "--format", "csv").stderr
    assert_resumes(clean)


@pytest.mark.parametrize("fault", ["interrupt", "kill"])
@pytest.mark.parametrize("options", [("--plugin", CONFIGS / "last_mode.py"), ("--backend", "dask")])
def test_workers_end_with_the_driver(start, fault, options):
    process = running(start, *options)
    os.killpg(process.pid, signal.SIGINT) if fault == "interrupt" else process.kill()
    _, error = process.communicate(timeout=30)
    assert fault == "kill" or (process.returncode == 130 and "Traceback" not in error)
    wait_for(lambda: not survivors(process.pid), 10)


def test_a_killed_worker(start, clean):
    process = running(start)
    max(process.children(), key=lambda child: child.cpu_times().user).kill()
    _, error = process.communicate(timeout=30)
    assert process.returncode == 1 and "worker process died" in error and "Traceback" not in error
    assert_resumes(clean)


def test_a_failing_write(start, clean):
    process = start(
        "simulate",
        write_study(**STUDY),
        "--jobs",
        2,
        limit=(resource.RLIMIT_FSIZE, 30_000),
    )
    _, error = process.communicate(timeout=60)
    assert process.returncode == 1 and "Cannot write" in error and "Traceback" not in error
    assert {path.name for path in Path(FOLDER).iterdir()} <= {"_lock", "_manifest.json"}
    assert_resumes(clean)


def test_a_second_simulate_is_refused_but_a_dead_ones_lock_is_not(start, clean, cli):
    process = running(start)
    process.suspend()
    assert "another `fsplse simulate`" in cli("simulate", "study.yaml", "--overwrite", code=2).stderr
    assert parts(FOLDER)
    process.kill()
    process.wait()
    assert_resumes(clean)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def scheduler(start):
    address, log = f"tcp://127.0.0.1:{free_port()}", Path("scheduler.log")
    with log.open("w") as sink:
        start(
            "scheduler",
            "--host",
            address,
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            module="dask",
            stderr=sink,
        )
    wait_for(lambda: "Scheduler at" in log.read_text())
    return address


@pytest.fixture
def worker(start, scheduler):
    """Each runs in an empty folder, as on another machine."""

    def join(name, *more):
        Path(name).mkdir()
        log = Path(f"{name}.log")
        options = (
            "--host",
            "127.0.0.1",
            "--nthreads",
            2,
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        )
        with log.open("w") as sink:
            process = start("worker", scheduler, *options, *more, module="dask", cwd=name, stderr=sink)
        wait_for(lambda: "Registered to" in log.read_text())
        return process

    return join


def test_dask_gives_the_same_rows_even_when_a_worker_is_killed(start, scheduler, worker, clean):
    victim, _ = worker("one"), worker("two")
    Path("mine.py").write_text((CONFIGS / "last_mode.py").read_text())
    process = running(start, "--scheduler", scheduler, "--plugin", "mine.py")
    Path("mine.py").unlink()
    victim.kill()
    _, error = process.communicate(timeout=120)
    assert process.returncode == 0, error
    rows = fsplse.load(FOLDER)
    assert_same_rows(rows[rows["estimator"] != "last_mode"], clean)
    assert (rows.loc[rows["estimator"] == "last_mode", "status"] == "ok").sum() == len(clean) / 3


def test_a_cluster_without_workers_is_no_hang(start, scheduler, worker, cli):
    assert "no workers" in cli("simulate", write_study(**STUDY), "--scheduler", scheduler, "--wait", 1, code=1).stderr
    assert not Path("results").exists()
    only = worker("one")
    process = running(start, "--scheduler", scheduler, "--wait", 3)
    only.kill()
    _, error = process.communicate(timeout=60)
    assert process.returncode == 1 and "no workers" in error and "Traceback" not in error


def test_an_unreachable_scheduler(cli):
    error = cli(
        "simulate", write_study(**STUDY), "--scheduler", f"tcp://127.0.0.1:{free_port()}", "--wait", 1, code=2
    ).stderr
    assert "cannot reach" in error and not Path("results").exists()


def test_a_missing_extra_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert ".[dask]" in cli("simulate", write_study(**STUDY), "--backend", "dask", code=2).stderr


def plugin(body):
    Path("mine.py").write_text(f"import fsplse, os\n@fsplse.estimator('mine')\ndef mine(data, known):\n    {body}\n")
    return "--plugin", "mine.py"


def test_a_unit_that_kills_each_dask_worker_is_no_hang(start):
    small = write_study(**STUDY | {"horizon": 1, "runs": 20})
    process = start("simulate", small, *plugin("os._exit(1)"), "--backend", "dask", "--jobs", 2)
    _, error = process.communicate(timeout=120)
    assert process.returncode == 1 and "killed every Dask worker" in error and "Traceback" not in error


def test_one_dask_thread_does_the_work_and_the_driver_does_not(start):
    small, mine = STUDY | {"horizon": 1, "runs": 20}, plugin("return {'diffusivity': 0 * data.end[:, 0] + os.getpid()}")
    process = start("simulate", write_study(**small), *mine, "--backend", "dask", "--jobs", 1)
    _, error = process.communicate(timeout=120)
    assert process.returncode == 0 and "Traceback" not in error, error
    rows = fsplse.load(FOLDER)
    assert_same_rows(rows.query("estimator != 'mine'"), fsplse.run(small))
    assert process.pid not in set(rows["estimate"]) and rows["estimate"].notna().all()


def test_a_dask_worker_that_joins_late_is_checked_too(start, scheduler, worker):
    first = worker("one")
    process = running(start, "--scheduler", scheduler, "--wait", 60)
    first.kill()
    worker("two", "--preload", "import numpy; numpy.__version__ += '.1'")
    stored = parts(FOLDER)
    _, error = process.communicate(timeout=60)
    assert process.returncode == 1 and "Install the same versions" in error and parts(FOLDER) == stored


def test_a_daemon_process_gets_one_job():
    small = STUDY | {"horizon": [1, 2], "runs": 20}
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert_same_rows(pool.apply(fsplse.run, (small,), {"jobs": 2}), fsplse.run(small))
        with pytest.raises(fsplse.InputError, match="daemon process"):
            pool.apply(fsplse.simulate, (small,), {"backend": "dask"})
