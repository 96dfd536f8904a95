import operator
import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import loworder
from loworder import InputError, SolverError, workers

from sparse_models import rod

STATES = 1600


def reduced(executor=None, **options):
    return loworder.reduce(rod(STATES, 1, 1), 6, method="bt", executor=executor, **options)


@pytest.fixture(scope="module")
def alone():
    return reduced()


def assert_same(result, alone):
    assert np.array_equal(result.model.A, alone.model.A)
    assert (result.error, result.lower_bound) == (alone.error, alone.lower_bound)


def test_threads_give_the_same_bits(alone):
    with ThreadPoolExecutor(3) as executor:
        assert_same(reduced(executor), alone)


def test_many_tasks_keep_their_order():
    with ThreadPoolExecutor(3) as executor, workers.using(executor):
        assert workers.map_tasks(operator.mul, 2, range(50)) == list(range(0, 100, 2))


def test_processes_give_the_same_bits_and_report_a_death(alone):
    with workers.executor_for(jobs=2) as executor:
        assert_same(reduced(executor), alone)
        victim = executor.submit(os.getpid).result()
        os.kill(victim, signal.SIGTERM)
        with pytest.raises(SolverError, match="A worker died"):
            for _ in range(20):  # the pool takes a moment to notice
                reduced(executor)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_cluster_gets_the_matrices_once_and_survives_a_killed_worker(alone, monkeypatch):
    distributed = pytest.importorskip("distributed")

    sent, scatter = [], distributed.Client.scatter
    monkeypatch.setattr(distributed.Client, "scatter", lambda *a, **k: sent.append(1) or scatter(*a, **k))
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
        silence_logs=50,
    )
    with cluster, workers.executor_for(scheduler=cluster.scheduler_address) as client:
        assert_same(reduced(client), alone)
        assert len(sent) == 1
        pids, killed = client.run(os.getpid), []

        def kill_a_holder(activity, fraction):
            if "surrogate" in activity and not killed:
                holders = next(on for key, on in client.who_has().items() if "Parcel" in key and on)
                killed.append(pids[holders[0]])
                os.kill(killed[0], signal.SIGKILL)

        assert_same(reduced(client, progress=kill_a_holder), alone)
        assert killed


@pytest.mark.parametrize(
    ("arguments", "message"), [((0, None), "1 or more"), ((2, "unused"), "not both"), ((None, " "), "empty")]
)
def test_bad_settings_are_refused(arguments, message):
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match=message), workers.executor_for(*arguments):
        pass


def test_scheduler_that_does_not_answer(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:  # bound, so that the port is ours, but not listening
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"), workers.executor_for(scheduler=address):
            pass


def test_missing_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"loworder\[cluster\]"), workers.executor_for(scheduler="unused"):
        pass
