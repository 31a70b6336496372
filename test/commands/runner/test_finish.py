"""The verdict and the exit code that a run is left with."""

from types import SimpleNamespace

import pytest
from support import batch

from platoon_nodes import InputError, RunError, load_scenario
from platoon_nodes.commands.runner.digest import exit_code
from platoon_nodes.commands.runner.finish import finish
from platoon_nodes.commands.runner.nodes import conclude_share
from platoon_nodes.rig.ros.plan.supervisor import Endings

CRUISE = {"duration": 0.5, "platoon": {"count": 1}, "expect": {"collisions": 0}}


@pytest.mark.parametrize(
    ("error", "before", "after", "code"),
    [(0, "passed", "passed", 0), (99, "passed", "failed", 1), (99, "invalid", "invalid", 1)],
)
def test_a_run_that_breaks_its_proved_bound_does_not_pass(error, before, after, code):
    run = batch(CRUISE, compiled=False)
    assert run.summary["verdict"] == "passed"
    run.summary["verdict"] = before
    run.summary["per_vehicle"][0]["peak_position_error"] = error
    finish(load_scenario(CRUISE), run)
    assert (run.summary["verdict"], exit_code(run.summary)) == (after, code)


@pytest.mark.parametrize(("code", "error"), [(3, RunError), (-9, RunError), (2, InputError)])
def test_a_host_fails_if_any_of_its_processes_does(code, error):
    prepared, endings = SimpleNamespace(plan=SimpleNamespace(host="rear")), Endings()
    endings.add("vehicle_1", 0)
    assert conclude_share(prepared, endings)
    endings.add("vehicle_2", code)
    with pytest.raises(error, match="host rear left the run: the process vehicle_2 "):
        conclude_share(prepared, endings)
