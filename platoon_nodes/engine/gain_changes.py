"""A scenario's changes of gains, which batch writes into its columns between two chunks."""

import math
from collections import deque

from platoon_nodes.scenario.gain_events import gain_events, tuned_vehicles
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.store import Store


class GainChanges:
    def __init__(self, scenario: Scenario, store: Store) -> None:
        self._scenario, self._store = scenario, store
        self._due = deque((scenario.step_at(e["time"]), e) for e in gain_events(scenario))

    def reach(self, step: int) -> float:
        """Make the changes that act from this step on. Gives the step of the next."""
        while self._due and self._due[0][0] <= step:
            event = self._due.popleft()[1]
            for name, value in event["controller"].items():
                column = self._store.read(key := f"vehicles.constants.{name}")
                column[tuned_vehicles(self._scenario, event)] = value
                self._store.write({key: column})
        return self._due[0][0] if self._due else math.inf
