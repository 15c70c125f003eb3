import json
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from studies import backed_up_loads

import flownet as fn
from flownet.solve.solvers.highs import Highs

ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join(str(folder) for folder in Path(__file__).parents[:2])}


def study():
    return backed_up_loads(8, 6, limits={"purchase.electricity": 3000}, solve={"method": "decomposed"})


@pytest.fixture(scope="module")
def alone():
    return study().run(workers=1)


def spy(folder, before=lambda: None):
    """A solver that leaves a file for each process that it runs in."""

    class Spy(fn.Solver):
        def solve(self, task, watch):
            (folder / str(os.getpid())).touch()
            before()
            return Highs().solve(task, watch)

    return Spy()


def others(folder):
    return {int(path.name) for path in folder.iterdir()} - {os.getpid()}


def test_the_answer_does_not_depend_on_the_number_of_workers(alone, tmp_path):
    result = study().run(workers=3, solver=spy(tmp_path))
    assert others(tmp_path)
    assert (result.cost, result.bound, result.warnings) == (alone.cost, alone.bound, [])
    assert result.flows.equals(alone.flows)


def test_no_process_is_started_for_a_moment_of_work(tmp_path):
    backed_up_loads(2, 1).run(method="decomposed", solver=spy(tmp_path))
    assert [path.name for path in tmp_path.iterdir()] == [str(os.getpid())]


def test_a_local_worker_that_dies_loses_nothing(alone, tmp_path):
    parent = os.getpid()
    result = study().run(workers=2, solver=spy(tmp_path, lambda: os.getpid() == parent or os._exit(1)))
    assert result.flows.equals(alone.flows)
    assert "workers failed" in result.warnings[0]


SCRIPT = """
import multiprocessing
multiprocessing.set_start_method("spawn")
print("began")
from test_workers import study
result = study().run(workers=2)
print(result.cost, result.warnings)
"""


@pytest.mark.parametrize("as_file", [True, False], ids=["script with no main guard", "no file, as in a notebook"])
@pytest.mark.slow
def test_workers_never_run_the_users_code_again(alone, tmp_path, as_file):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "script.py" if as_file else "-"]
    run = subprocess.run(
        command, input=SCRIPT, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True, timeout=90
    )
    assert (run.stdout, run.stderr) == (f"began\n{alone.cost} []\n", "")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The address of a real `dask scheduler` on loopback, with two `dask worker` processes."""
    from distributed import Client

    folder, processes = tmp_path_factory.mktemp("dask"), []

    def start(*arguments):
        local = ["--scheduler-file", "scheduler.json", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local, "--no-dashboard"]
        processes.append(subprocess.Popen(command, cwd=folder, env=ENVIRONMENT, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        with Client(scheduler_file=str(folder / "scheduler.json"), timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_the_command_runs_on_a_dask_scheduler(alone, cluster, tmp_path):
    alone.save(tmp_path / "saved")
    command = [sys.executable, "-m", "flownet", "run", tmp_path / "saved/study.yaml", "--json"]
    run = subprocess.run(
        [*command, "--scheduler", cluster.scheduler.address], capture_output=True, text=True, timeout=90
    )
    summary = json.loads(run.stdout)
    assert (summary["cost"], summary["bound"], summary["warnings"], run.stderr) == (alone.cost, alone.bound, [], "")


@pytest.mark.slow
def test_a_dask_worker_may_be_killed_in_mid_run(alone, cluster, tmp_path):
    victim = min(cluster.run(os.getpid).values())

    def die_or_dawdle():
        if os.getpid() == victim:
            os.kill(victim, signal.SIGKILL)
        time.sleep(0.02)  # so that the other worker cannot take every job

    result = study().run(scheduler=cluster, solver=spy(tmp_path, die_or_dawdle))
    assert victim in others(tmp_path)
    assert len(others(tmp_path)) == 2
    assert len(cluster.nthreads()) == 1
    assert result.flows.equals(alone.flows)
    assert result.warnings == []


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr("flownet.solve.workers._PATIENCE", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))  # held, so that nothing else can be listening there
        with pytest.raises(fn.StudyError, match=r"no Dask scheduler answers at tcp://127\.0\.0\.1"):
            study().run(scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")


@pytest.mark.slow
def test_a_study_runs_inside_the_users_own_pool(alone):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        result = pool.apply(study().run, kwds={"workers": 2})
    assert result.flows.equals(alone.flows)
    assert result.warnings == []


def test_a_file_may_name_only_a_local_scheduler(tmp_path):
    def load(address):
        hubs = "hubs: {site: {devices: {grid: {type: grid, buy_price: [1]}}}}"
        (tmp_path / "study.yaml").write_text(f"{hubs}\nsolve: {{scheduler: '{address}'}}\n")
        return fn.load(tmp_path / "study.yaml")  # which connects to nothing

    assert load("tcp://127.0.0.1:8786").solve.scheduler == "tcp://127.0.0.1:8786"
    with pytest.raises(fn.StudyError, match=r"study.yaml:2: .*--scheduler"):
        load("tcp://localhost.invalid:8786")
