"""Long runs survive Ctrl-C, a kill and the loss of a worker, and lose or repeat nothing."""

import os
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress

import pandas as pd
import psutil
import pytest

from parlaudit import ParlauditError, reproduce
from parlaudit.experiments.running import long_runs
from parlaudit.experiments.running.long_runs import run_trials
from parlaudit.experiments.running.saved_runs import open_store
from parlaudit.experiments.running.trials import Cell, trials
from parlaudit.experiments.synthetic_parliaments import synthetic

posix = pytest.mark.skipif(os.name != "posix", reason="signals a process group")


def until(condition):
    """Wait for `condition`. The deadline only keeps a failure from hanging."""
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def started(*arguments):
    """Python in its own process group, which ends with the block."""
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test run in the background would hand down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        process.stderr.close()


def saved(folder):
    """The rows of a run's store by key, read as another program would."""
    address = f"{(folder / 'replicates.sqlite').as_uri()}?mode=ro"
    with suppress(sqlite3.OperationalError), closing(sqlite3.connect(address, uri=True)) as file:
        return {row[0]: row for row in file.execute("SELECT * FROM results")}
    return {}


@pytest.fixture
def performed(monkeypatch):
    """The keys of the audits that this process runs."""
    keys, perform = [], long_runs.perform

    def spy(task):
        keys.extend(key for key, _, _ in task.audits)
        return perform(task)

    monkeypatch.setattr(long_runs, "perform", spy)
    return keys


@posix
@pytest.mark.slow
def test_a_run_resumes_after_ctrl_c_and_after_a_kill(tmp_path, performed):
    main = "from parlaudit.ui.cli import main; main()"
    command = "-c", main, "reproduce", "fisher", "--out", tmp_path, "--replicates", 300

    with started(*command, "--jobs", 1) as run:
        until(lambda: saved(tmp_path) or run.poll() is not None)
        os.killpg(run.pid, signal.SIGINT)
        said = run.communicate()[1]
    assert run.returncode == 130 and "the same command resumes" in said and "Traceback" not in said
    first = saved(tmp_path)

    with started(*command, "--jobs", 2) as run:
        until(lambda: len(saved(tmp_path)) > len(first) or run.poll() is not None)
        seen, children = saved(tmp_path), psutil.Process(run.pid).children()
        run.kill()
        # The pipe closes only when the orphaned workers have left as well.
        said = run.communicate(timeout=200)[1]
    assert len(children) >= 2 and f"{len(first):,} of 12,600 audits done" in said
    second = saved(tmp_path)
    assert first.items() < seen.items() <= second.items()

    resumed = reproduce("fisher", tmp_path, replicates=3, jobs=1)["fisher"]
    assert second.keys().isdisjoint(performed) and second.items() <= saved(tmp_path).items()
    unbroken = reproduce("fisher", replicates=3, jobs=1)["fisher"]
    pd.testing.assert_frame_equal(resumed.table, unbroken.table)


def test_one_folder_keeps_settings_apart(tmp_path, performed, monkeypatch):
    def table(folder, seed):
        made = reproduce("fisher", folder, replicates=1, seed=seed, jobs=1, formats=[])
        return made["fisher"].table

    first, other = table(tmp_path, 0), table(tmp_path, 1)
    assert not first.equals(other) and other.equals(table(None, 1))
    performed.clear()
    assert first.equals(table(tmp_path, 0)) and not performed

    monkeypatch.setattr("parlaudit.experiments.running.trials.EDITION", "a later one")
    assert first.equals(table(tmp_path, 0)) and len(performed) == 42


@posix
@pytest.mark.slow
def test_a_cluster_gives_the_local_results_even_if_a_worker_is_killed():
    distributed = pytest.importorskip("distributed")
    cell = Cell({}, synthetic(0.55, 3, kappa=30), ["non-adaptive", "greedy-filtered-3"])
    wanted = list(trials(cell, replicates=40, seed=5))

    def outcomes(store):
        return [store.get(trial.key)[:5] for trial in wanted]

    with open_store() as store:
        run_trials(wanted, store)
        local = outcomes(store)

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, protocol="tcp", **loopback) as cluster:
        address, known = cluster.scheduler_address, cluster.scheduler.workers
        worker = "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1", "--no-nanny"
        options = "--nthreads", 1, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        with started(*worker, *options) as one, started(*worker, *options) as two:
            until(lambda: len(known) == 2 or one.poll() is not None or two.poll() is not None)
            assert {state.pid for state in known.values()} == {one.pid, two.pid}
            with open_store() as store:
                run_trials(wanted, store, scheduler=address)
                assert outcomes(store) == local

            with open_store() as store:
                add, finished, killed = store.add, [], []

                def add_and_kill(results):
                    add(results)
                    finished.append(results)
                    busy = [state.pid for state in list(known.values()) if state.processing]
                    if len(finished) >= 5 and busy and not killed:
                        os.kill(busy[0], signal.SIGKILL)
                        killed.append(busy[0])

                store.add = add_and_kill
                run_trials(wanted, store, scheduler=address)
                assert killed and len(finished) == 40 and outcomes(store) == local
            until(lambda: len(known) == 1)


@pytest.mark.slow
def test_an_absent_scheduler_is_refused(tmp_path):
    pytest.importorskip("distributed")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ParlauditError, match="Cannot reach a Dask scheduler"):
            reproduce("fisher", tmp_path, replicates=1, scheduler=address)
