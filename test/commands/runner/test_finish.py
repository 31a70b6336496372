"""The verdict and the exit code that a run is left with."""

import pytest
from support import batch

from platoon_nodes import load_scenario
from platoon_nodes.commands.runner.digest import exit_code
from platoon_nodes.commands.runner.finish import finish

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
