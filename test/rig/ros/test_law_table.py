"""Every row of the table of laws: a law that is added there is tested here by itself."""

import numpy as np
import pytest
from support import assert_same_trace, batch, few

from platoon_nodes import load_scenario
from platoon_nodes.onboard.control.laws import BASELINES, PROTOCOL
from platoon_nodes.onboard.control.laws import LAWS as TABLE
from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.plan.planner import node_plans
from platoon_nodes.rig.ros.vehicle.pilot import Pilot

LAWS = (PROTOCOL, *BASELINES)
SWINGING = {"type": "sinusoid", "amplitude": 2, "frequency": 0.3}


def scenario(law, **keys):
    platoon = {"count": 3, "lag": 0.2, "controller": {"type": law}}
    return {"duration": 3, "leader": SWINGING, "platoon": platoon, **keys}


@pytest.mark.parametrize("law", LAWS)
def test_a_node_commands_what_batch_does_from_the_same_motion(law):
    """Each runs alone, since batch passes on only the beacons that some law in the run reads."""
    loaded = load_scenario(scenario(law))
    for compiled in (False, True):
        run = batch(loaded, compiled=compiled)
        assert abs(run.command[:, 3]).max() > 0.01
        held = np.vstack([np.zeros(4), run.command[:-1]])  # a beacon holds the last command
        held[:, 0] = run.command[:, 0]  # but the leader's holds the one that begins
        for index, plan in node_plans(loaded, [1, 2, 3], "").items():
            pilot = Pilot(settings_from(plan.parameters))
            for step, (position, speed) in enumerate(zip(run.position, run.speed, strict=True)):
                now_ns = step * loaded.period_ns
                pilot.sense(now_ns, position[index], speed[index])
                pilot.see(now_ns, run.column("gap")[step, index], speed[index - 1] - speed[index])
                for link, at in pilot.senders.items():
                    pilot.hear(link, (now_ns, position[at], speed[at], held[step, at], 0))
                assert pilot.decide() == pytest.approx(run.command[step, index], rel=0, abs=1e-9)


@pytest.mark.further  # the test above has each law's node, and the next a whole run
@pytest.mark.parametrize("law", few(["ploeg"], LAWS))
def test_a_law_is_the_same_on_both_engines_on_ideal_links(law, on_nodes):
    nodes = on_nodes(scenario(law))
    assert abs(nodes.command[:, 3]).max() > 0.01
    for compiled in (False, True):
        assert_same_trace(batch(scenario(law), compiled=compiled), nodes)


@pytest.mark.further
def test_every_law_is_the_same_on_both_engines_on_lossy_links(on_nodes):
    network = {
        "loss": 0.3,
        "delay": 0.1,
        "jitter": 0.05,
        "outages": [{"vehicles": "all", "start": 1, "end": 2}],
    }
    vehicles = {index: {"controller": {"type": law}} for index, law in enumerate(LAWS, 1)}
    document = scenario(PROTOCOL, network=network, safety={}, vehicles=vehicles)
    document["platoon"]["count"] = len(LAWS) + 1
    nodes = on_nodes(document, processes=2)
    assert nodes.column("mode").any()
    for compiled in (False, True):
        assert_same_trace(batch(document, compiled=compiled), nodes)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(("link", "sender"), [("leader", 0), ("predecessor", 1), ("follower", 3)])
def test_a_stale_beacon_matters_to_the_laws_that_read_it_and_to_no_other(law, link, sender):
    def run(*outages, **keys):
        links = [{"from": sender, "to": 2, "outages": list(outages)}]
        return batch(scenario(law, network={"links": links}, **keys), compiled=False)

    reads = TABLE[law].reads
    silence = {"start": 1}
    assert (run().command[:, 2] != run(silence).command[:, 2]).any() == (link in reads)
    # The last beacon is from 0.95 s, so it is older than the timeout of 0.5 s from 1.5 s on.
    modes = run(silence, safety={}).column("mode")[:, 2]
    is_needed = link != "follower" and (link in reads or "leader" in reads)
    assert modes.tolist() == [0] * 30 + [is_needed] * 31


@pytest.mark.further
def test_a_users_function_is_the_same_on_nodes_and_compiled(on_nodes, tmp_path):
    (tmp_path / "mine.py").write_text(
        "class Memory:\n"
        "    total = 0\n"
        "def law(seen, state: Memory, gain):\n"
        "    state.total += seen.period * (seen.gap - 6)\n"
        "    wish = gain * state.total + seen.relative_speed - seen.acceleration / seen.number\n"
        "    return wish if seen.follower is None else wish + 0.2 * seen.follower.acceleration\n"
    )
    document = scenario("python", network={"delay": 0.1, "loss": 0.2})
    own = {"function": "mine:law", "file": str(tmp_path / "mine.py"), "parameters": {"gain": 0.3}}
    document["platoon"]["controller"] |= own
    compiled = batch(document)
    assert compiled.summary["compiled"] and abs(compiled.command[:, 3]).max() > 0.01
    assert_same_trace(compiled, on_nodes(document))
