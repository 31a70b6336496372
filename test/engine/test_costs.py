"""What a run does not use costs it no compile and no memory."""

from contextlib import closing

import psutil
import pytest
from support import ROOT

from platoon_nodes.engine.compiled import kernel
from platoon_nodes.engine.compiled.tiles import TileStore, Tiling
from platoon_nodes.engine.simulation import Simulation
from platoon_nodes.scenario.layout.columns import lay_out
from platoon_nodes.scenario.load import load_scenario


@pytest.mark.further
def test_the_shipped_scenarios_need_three_forms_of_the_loop_and_one_of_the_leader(monkeypatch):
    needed = set()
    monkeypatch.setattr(kernel, "_entry", lambda *form: needed.add(form) or (lambda words: 1))
    monkeypatch.setattr("platoon_nodes.engine.leader._KEPT", {})  # which would keep no real rows
    for path in (ROOT / "config/scenarios").glob("*.yaml"):
        with closing(Simulation(load_scenario(path))):
            pass
    names = sorted(function.__name__ for function, _ in needed)
    assert names == ["advance_tiles"] * 3 + ["drive_leader"]


def test_most_of_a_long_platoons_columns_take_no_room_in_a_plain_run():
    scenario, tiling = load_scenario({"platoon": {"count": 20_000}}), Tiling(20_000, 1)
    columns, process = lay_out(scenario, tiling.width).columns, psutil.Process()
    before = process.memory_info().rss
    store = TileStore(tiling, columns)
    assert process.memory_info().rss - before < store.records.nbytes / 2
