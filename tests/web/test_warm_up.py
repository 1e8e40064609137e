import threading
import time
from multiprocessing import Pipe
from types import SimpleNamespace

from swarmeng import first_run
from swarmeng.session import Update
from swarmeng.web import jobs, worker


def test_a_run_hears_why_it_waits_for_a_warm_up_which_then_gives_way(monkeypatch):
    compiling, compiled = threading.Event(), threading.Event()
    ours, theirs = Pipe()
    searched_on = []

    def example(given, folder, watcher):
        watcher(Update("Reading", 0, 0))
        watcher(Update("Compiling", 0, 0))
        compiling.set()
        compiled.wait(30)
        watcher(Update("Gains", 1, 200))
        searched_on.append(True)

    def serve():
        worker._warm_up(theirs.recv(), theirs)
        theirs.recv()
        theirs.send({"state": "pass"})

    class Process:
        connection = ours
        process = SimpleNamespace(is_alive=lambda: True)
        stop = ours.close

    monkeypatch.setattr(worker, "run_scenario", example)
    monkeypatch.setattr(jobs, "Process", lambda target: Process())
    threading.Thread(target=serve, daemon=True).start()
    runs = jobs.Jobs(time_limit=30)
    runs.warm("pid")
    assert compiling.wait(30)
    job = runs.find(runs.start({"kind": "pid"}, {}))
    while not (job.updates or job.outcome):
        time.sleep(0.01)
    compiled.set()
    job.finished.wait()
    runs.close()
    assert [update["label"] for update in job.updates] == ["Warming up. Compiling"]
    assert (job.outcome, searched_on) == ({"state": "pass"}, [])


def test_a_run_does_not_wait_while_another_page_s_warm_up_compiles(monkeypatch):
    started = []

    class Process:
        process = SimpleNamespace(is_alive=lambda: True)

        def __init__(self, target):
            self.connection, self.far_end = Pipe()
            self.stop = self.connection.close
            started.append(self)

    monkeypatch.setattr(jobs, "Process", Process)
    runs = jobs.Jobs(time_limit=30)
    runs.warm("transfer")
    for stage in (first_run.COMPILING, None):
        started[0].far_end.send({worker.WARM_UP: stage})
    runs.warm("pid")
    started[0].far_end.send({worker.WARM_UP: first_run.COMPILING})
    runs.warm("pid")
    assert len(started) == 1
    runs.start({"kind": "roots"}, {})
    assert started[1].far_end.recv()[0] == {"kind": "roots"}
    runs.close()
