"""Workers give the serial result, and leave nothing running."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from swarmeng.errors import InputError
from swarmeng.optimize import minimize

BOX = [(-5, 5)] * 3


def run(workers, **changes):
    shift = 1.5  # a closure in a lambda, which plain pickle refuses
    options = {
        "fun": lambda x: np.abs(x - shift).sum(axis=-1),
        "constraints": lambda x: x[..., :2] - 1,
        "max_evals": 150,
        "seed": 2,
    }
    return minimize(bounds=BOX, workers=workers, **options | changes)


def assert_serial(result):
    serial = run(None)
    assert np.array_equal(result.x, serial.x)
    assert np.array_equal(result.history, serial.history)


@pytest.mark.parametrize("vectorized", [False, True])
def test_local_processes(vectorized):
    before = multiprocessing.active_children()
    assert_serial(run(2, vectorized=vectorized))
    assert multiprocessing.active_children() == before


def test_the_work_is_done_in_other_processes():
    parent = os.getpid()
    assert run(2, fun=lambda x: float(os.getpid() != parent), max_evals=20).fun == 1


def test_executors_are_used_and_left_open():
    spawn = multiprocessing.get_context("spawn")
    for make in (lambda: ThreadPoolExecutor(3), lambda: ProcessPoolExecutor(1, spawn)):
        with make() as executor:
            assert_serial(run(executor))
            assert executor.submit(abs, -1).result() == 1


def test_an_error_in_the_cost_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run(2, fun=lambda x: 1 / 0)
    with pytest.raises(InputError, match="fun: Got None"):
        run(2, fun=lambda x: None)


def test_a_cost_that_cannot_be_sent_is_refused():
    lock = threading.Lock()
    with ProcessPoolExecutor(1) as executor, pytest.raises(InputError, match="cannot be sent"):
        run(executor, fun=lambda x: float(lock.locked()))


SLOW_SCRIPT = """
import multiprocessing, os, signal, sys, time
from swarmeng.optimize import minimize

def cost(x):
    if x[0] == 0.5:
        os.write(1, b"busy\\n")
        time.sleep(600)
    return x[0]

signal.signal(signal.SIGINT, signal.default_int_handler)
multiprocessing.set_start_method(sys.argv[1])
first = minimize(lambda x: 2 * x[0], [(1, 2)], x0=[1], max_evals=4, workers=2)
result = minimize(cost, [(0, 1)], x0=[[0.25], [0.5]], population=2, seed=1, workers=2)
print(first.fun, result.outcome, result.fun)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork and process groups")
@pytest.mark.parametrize("start_method", ["fork", "spawn"])
def test_ctrl_c_stops_busy_workers_and_returns_the_best_so_far(start_method):
    command = [sys.executable, "-c", SLOW_SCRIPT, start_method]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        assert process.stdout.readline() == "busy\n"
        threading.Event().wait(1.0)  # for the quick point's value to arrive
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        assert process.communicate(timeout=60) == ("2.0 interrupted 0.25\n", "")


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_workers_do_not_outlive_a_killed_parent():
    with subprocess.Popen([sys.executable, "-c", SLOW_SCRIPT, "fork"], stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.kill()
        assert process.communicate(timeout=60)[0] == b""  # the pipe closes when the last worker is gone


def test_a_dask_cluster_that_loses_a_worker_on_the_way(tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    marker, ours = tmp_path / "killed", os.getpid()

    def cost(x):
        if (tmp_path / "armed").exists() and os.getpid() != ours:
            try:
                marker.touch(exist_ok=False)
            except FileExistsError:
                pass
            else:
                os._exit(1)  # dies holding a task
        return np.abs(x - 1.5).sum()

    def arm(state):
        if state.iteration == 3:
            (tmp_path / "armed").touch()

    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert_serial(run(client, fun=cost, callback=arm))
    assert marker.exists()
