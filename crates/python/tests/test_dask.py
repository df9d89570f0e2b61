"""Sweeps on a real cluster of two worker processes."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster, SchedulerPlugin


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "local_directory": str(tmp_path_factory.mktemp("dask")),
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


def test_a_cluster_changes_no_bit_and_reads_a_model_once_for_each_worker(client, predation):
    def readings():
        from saltus._source import _read_once

        return _read_once.cache_info().misses

    before = client.run(readings)
    for seed in 1, 2:
        sweep = predation.sweep(
            hypercube={"a": (0.1, 1)}, samples=250, replications=2, stop=50, every=25, seed=seed
        )
        here, there = sweep.run(threads=1), sweep.run(client=client)
        assert there == here
        assert there.trajectories == here.trajectories
    assert all(count - before[worker] <= 1 for worker, count in client.run(readings).items())


def test_workers_need_no_plan_file(client, decay, tmp_path):
    (tmp_path / "plan.csv").write_text("k\n1\n-1\n2\n")
    sweep = decay.sweep(points=tmp_path / "plan.csv")
    (tmp_path / "plan.csv").unlink()
    assert sweep.run(client=client) == sweep.run()


def test_finished_batches_outlive_the_workers_that_made_them(client, predation, tmp_path):
    made = []

    class Count(SchedulerPlugin):
        def transition(self, key, start, finish, *args, **kwargs):
            if "run_batch" in str(key) and finish == "memory":
                made.append(key)

    client.cluster.scheduler.add_plugin(Count())
    sweep = predation.sweep(
        hypercube={"a": (0.1, 1)}, samples=200, method="rk4", step=1e-3, stop=400
    )
    table, victims = tmp_path / "runs.csv", client.run(os.getpid)
    with ThreadPoolExecutor(1) as pool:
        totals = pool.submit(sweep.write, table, client=client, batch_size=2)
        while not (totals.done() or (table.exists() and table.read_text().count("\n") > 80)):
            time.sleep(0.01)
        assert not totals.done()
        for process in victims.values():
            os.kill(process, signal.SIGKILL)
        assert totals.result(timeout=120).runs == 200
    assert not victims.keys() & client.nthreads().keys()
    # Had the first 40 of the 100 batches stayed on the workers, they would have been made twice.
    assert 100 <= len(made) < 130
    sweep.write(tmp_path / "here.csv")
    assert table.read_text() == (tmp_path / "here.csv").read_text()


def test_a_cluster_resumes_a_sweep_and_writes_the_same_files(client, decay, tmp_path):
    sweep = decay.sweep(hypercube={"k": (0, 1)}, samples=40, method="rk4", step=1e-6, every=0.5)

    def write(name, **arguments):
        files = {key: tmp_path / f"{name}-{key}.csv" for key in ("path", "means", "trajectories")}
        totals = sweep.write(**files, **arguments)
        return totals, [file.read_text() for file in files.values()]

    begun, _ = write("cut", threads=1, timeout=0.1)
    assert begun.interrupted
    totals, texts = write("cut", client=client, resume=True)
    assert (totals.runs, totals.resumed, totals.interrupted) == (40, begun.runs, False)
    assert texts == write("whole")[1]


def test_the_scheduler_needs_no_saltus(decay, tmp_path):
    start = """
import asyncio, sys
sys.modules["saltus"] = None
from distributed import Scheduler

async def main():
    options = {"host": "127.0.0.1", "port": 0, "dashboard_address": "127.0.0.1:0"}
    async with Scheduler(dashboard=False, **options) as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()

asyncio.run(main())
"""
    with subprocess.Popen([sys.executable, "-c", start], stdout=subprocess.PIPE) as scheduler:
        address = scheduler.stdout.readline().decode().strip()
        options = ["--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        options += ["--dashboard-address", "127.0.0.1:0", "--local-directory", tmp_path]
        worker = subprocess.Popen([sys.executable, "-m", "dask", "worker", address, *options])
        try:
            with Client(address, set_as_default=False) as client:
                sweep = decay.sweep(grid={"k": [1, 2, 3]})
                assert sweep.run(client=client) == sweep.run()
        finally:
            worker.kill()
            worker.wait()
            scheduler.kill()
