import json
import shutil
import subprocess
import sys

import psutil
import pytest
from support import few, wait_until

from platoon_nodes.commands.experiments.grid import Grid, read_cases
from platoon_nodes.commands.experiments.job import run_job_abroad
from platoon_nodes.commands.experiments.plan import make_plan
from platoon_nodes.commands.experiments.sweep import run_sweep
from platoon_nodes.core.errors import RunError

distributed = pytest.importorskip("distributed")

SEEDS = few(20, 60)  # so that some jobs end before the first is held, and some share a layout

# Dask serves HTTP even without a dashboard, so that port is bound to loopback too.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def start_dask(rig, role, *arguments):
    home = rig.folder / "elsewhere"
    home.mkdir(exist_ok=True)
    return rig.start(
        *(*arguments, *LOOPBACK, "--scheduler-file", home / "scheduler.json"),
        program=[sys.executable, "-m", f"distributed.cli.dask_{role}"],
        cwd=home,
        stderr=subprocess.DEVNULL,
    )


def address_of_scheduler(rig):
    try:
        return json.loads((rig.folder / "elsewhere/scheduler.json").read_text())["address"]
    except (FileNotFoundError, ValueError):
        return None


@pytest.mark.further
def test_a_cluster_that_loses_a_worker_gives_the_local_table(rig):
    scheduler = start_dask(rig, "scheduler", "--port", 0)
    address = wait_until(lambda: address_of_scheduler(rig))
    options = ["--no-nanny", "--nthreads", 1, "--local-directory", rig.folder / "elsewhere"]
    workers = {(worker := start_dask(rig, "worker", *options)).pid: worker for _ in range(2)}
    (rig.folder / "cases.yaml").write_text(
        """
        cases:
          own: {}
          held: {platoon.controller.parameters.act: wait}
          compiled: {platoon.controller: {type: ploeg}, platoon.count: 8}
        """
    )
    rig.open_gate()
    plan = make_plan(rig.scenario, Grid({}, read_cases(rig.folder / "cases.yaml"), SEEDS))
    run_sweep(plan, rig.folder / "local", processes=1)
    for name in ("open", "started"):
        (rig.folder / name).unlink()

    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2)
    remote = rig.start(
        *("sweep", rig.scenario, "--cases", rig.folder / "cases.yaml", "--seeds", SEEDS),
        *("--plot", "min_gap", "--out", rig.folder / "remote", "--scheduler", address),
    )
    wait_until(lambda: rig.started("wait") and rig.finished("remote"))
    assert rig.finished("remote") < 3 * SEEDS
    for process in (scheduler, *workers.values()):
        assert {link.laddr.ip for link in psutil.Process(process.pid).net_connections()} == {
            "127.0.0.1"
        }
    # From here on the input files exist only within the cluster.
    shutil.rmtree(rig.folder / "remote/inputs")
    for name in ("own.py", "drive.csv"):
        (rig.folder / name).unlink()
    lost = workers[rig.started("wait")[0]]
    lost.kill()
    lost.wait()
    rig.open_gate()

    said = remote.communicate()[1]
    assert remote.returncode == 0, said
    assert len(rig.started("wait")) > SEEDS
    assert [row["status"] for row in rig.table("remote")] == ["completed"] * 3 * SEEDS
    assert rig.table("remote") == rig.table("local")


def test_a_worker_of_another_release_refuses_the_job():
    with pytest.raises(RunError, match=r"this host has 0\.0\.1"):
        run_job_abroad("0.0.1", None)
