"""Real processes: local workers, signals, and a Dask cluster on the loopback interface."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress

import pandas as pd
import psutil
import pytest

import bayes_ss as ss
from bayes_ss.studies import engines
from bayes_ss.studies.checkpoints import Checkpoints

# No `if __name__` guard, and a family that exists only in this script.
SCRIPT = """
import sys
import bayes_ss as ss

family = ss.define_family("own_rayleigh", params={"rate": "positive"}, logsf=lambda x, rate: -rate * x**2)
def study(**where):
    return ss.study(
        family=family, strength={"rate": 1}, stress={"rate": 4}, n=6, failures=5, seed=1, resamples=39,
        methods=["profile"],
        scenarios=[{"methods": ["boot-p"], "replicates": 3}, {"stress": 0.5, "replicates": 30 * 256}],
        **where,
    )
"""
# A background job inherits an ignored SIGINT, so the script asks for the handler that a terminal gives.
HEAR_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"


@pytest.fixture(scope="module")
def study():
    names = {"__name__": "__main__"}
    exec(SCRIPT, names)
    return names["study"]


@pytest.fixture(scope="module")
def expected(study):
    return study(workers=1)


@contextmanager
def started(*arguments, **options):
    process = subprocess.Popen([sys.executable, *map(str, arguments)], start_new_session=True, **options)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def blocks(folder):
    return len(list(folder.glob("block-*")))


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_an_interrupted_script_leaves_no_worker_and_resumes(tmp_path, study, expected, how):
    (script := tmp_path / "script.py").write_text(HEAR_CTRL_C + SCRIPT + "study(workers=2, out=sys.argv[1])")
    out, errors = tmp_path / "out", tmp_path / "errors"
    with errors.open("w") as log, started(script, out, stderr=log) as process:
        wait_until(lambda: blocks(out) >= 3 or process.poll() is not None)
        children = psutil.Process(process.pid).children()
        if how == "kill":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)
        assert process.wait(timeout=180) != 0
        wait_until(lambda: not any(map(alive, children)))
    assert len(children) >= 2
    assert errors.read_text().count("Traceback") == (how == "ctrl-c")
    assert 3 <= blocks(out) < 31
    pd.testing.assert_frame_equal(study(workers=1, out=out), expected, check_exact=True)


def test_a_worker_ends_with_its_parent_though_its_parents_id_stays_as_on_windows():
    serve = "import os, sys, time; from bayes_ss.studies import engines; parent = int(sys.argv[1]); "
    serve += "os.getppid = lambda: parent; engines._serve(parent); print(flush=True); time.sleep(600)"
    with (
        started("-c", "import time; time.sleep(600)") as parent,
        started("-c", serve, parent.pid, stdout=subprocess.PIPE) as worker,
    ):
        worker.stdout.readline()
        assert worker.poll() is None
        parent.kill()
        assert worker.wait(timeout=180) == 1


def test_a_cluster_that_loses_a_worker_gives_the_same_table(tmp_path, monkeypatch, study, expected):
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    about, quiet = tmp_path / "scheduler.json", {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    with ExitStack() as stack:
        stack.enter_context(
            started("-m", "dask", "scheduler", *loopback, "--port", 0, "--scheduler-file", about, **quiet)
        )
        wait_until(lambda: about.exists() and about.read_text().rstrip().endswith("}"))
        address = json.loads(about.read_text())["address"]
        worker = ("-m", "dask", "worker", address, *loopback, "--no-nanny", "--local-directory", tmp_path)
        workers = [stack.enter_context(started(*worker, "--nthreads", k, **quiet)) for k in (1, 2)]
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)
        save = Checkpoints.save

        def save_then_kill(self, *block):
            save(self, *block)
            if blocks(self.folder) == 4:
                workers[0].kill()

        monkeypatch.setattr(Checkpoints, "save", save_then_kill)
        table = study(scheduler=address, out=tmp_path / "out")
        assert [process.poll() for process in workers] == [-signal.SIGKILL, None]
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch, study):
    monkeypatch.setattr(engines, "CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(ss.DataError, match=r"No Dask scheduler answers at 'tcp://127\.0\.0\.1"):
            study(scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_without_dask_the_extra_is_named(monkeypatch, study):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ss.DataError, match=r"bayes-ss\[cluster\]"):
        study(scheduler="never used")


@pytest.mark.parametrize(("seconds", "count", "moved"), [(0.01, 200, 0), (2, 2, 0), (2, 50, 49)])
def test_only_a_long_job_starts_workers(monkeypatch, seconds, count, moved):
    done, handed = [], []
    monkeypatch.setattr(engines, "monotonic", lambda: seconds * len(done))
    monkeypatch.setattr("loky.cpu_count", lambda: 8)
    monkeypatch.setattr(engines, "_on_cores", lambda tasks, workers: handed.extend(tasks) or [])
    list(engines.results(((done.append, i) for i in range(count)), count, None, None))
    assert (len(done), len(handed)) == (count - moved, moved)


def test_few_tasks_wait_at_a_time():
    submitted = []

    def submit(work, *arguments):
        submitted.append(future := Future())
        future.set_result(work(*arguments))
        return future

    for i, result in enumerate(engines._in_order(((abs, -i) for i in range(100)), submit, lambda: 2)):
        assert result == i
        assert len(submitted) <= i + 2 * engines.AHEAD
    assert len(submitted) == 100
