import importlib.util
from itertools import pairwise
from types import SimpleNamespace

import can
import pytest
from support import ROOT


class Flood:
    """A bus that always has another frame, each of which takes 3 ms of a clock of its own."""

    now = 0.0

    def recv(self, timeout):
        self.now += 0.003
        if self.now > 1:
            raise KeyboardInterrupt
        return can.Message(arbitration_id=0x7FF)


def test_the_stand_in_keeps_its_cycle_on_a_bus_that_is_never_quiet():
    spec = importlib.util.spec_from_file_location("ecu", ROOT / "examples" / "ecu.py")
    ecu, bus, steps = importlib.util.module_from_spec(spec), Flood(), []
    spec.loader.exec_module(ecu)
    ecu.time = SimpleNamespace(monotonic=lambda: bus.now)
    task = ecu.Task(bus, SimpleNamespace(j1939=False, spacing=10, cycle=0.02))
    task.step = steps.append
    with pytest.raises(KeyboardInterrupt):
        task.run()
    assert len(steps) == 49
    assert max(later - earlier for earlier, later in pairwise(steps)) < 0.023
