"""The record of live tuning. Each change joins the folder's scenario, which then replays it."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from platoon_nodes.core.files import write_text
from platoon_nodes.core.keys import Invalid
from platoon_nodes.results.events import tuning_event
from platoon_nodes.results.folder import SCENARIO
from platoon_nodes.rig.ros.world.simulation import LiveWorld
from platoon_nodes.scenario.gain_events import live_events
from platoon_nodes.scenario.traffic_plan import Planned
from platoon_nodes.scenario.yaml_file import dump_yaml, read_yaml


class Tunings:
    """The live changes on record. `counts` has how many by vehicle, which a node waits to hear."""

    def __init__(self, simulation: LiveWorld) -> None:
        self._simulation, self._scenario = simulation, simulation.scenario
        self.counts: Counter[int] = Counter()
        self._unheard: dict[tuple[int, int], list[Planned]] = {}  # by vehicle and count

    def time_manoeuvres(self, index: int, number: int) -> None:
        """Start to time a change's new spacing, now that its vehicle is sure to act on it.

        Any sooner, the vehicle would be found at the end of its old plan, and so to have arrived.
        """
        if director := self._simulation.director:
            for planned in self._unheard.pop((index, number), ()):
                director.expect(planned)

    def take(self, index: int, report: Mapping[str, Any]) -> bool:
        """Whether it was news. A report is repeated until it is answered."""
        scenario = self._scenario
        if scenario.document["rig"]["tuning"] and report.get("number") == self.counts[index] + 1:
            with suppress(Invalid, AttributeError, KeyError, TypeError):
                self._record(index, int(report["time_ns"] // scenario.period_ns), report["values"])
                return True
        return False

    def _record(self, index: int, step: int, values: dict[str, float]) -> None:
        simulation, recorder = self._simulation, self._simulation.recorder
        if self._scenario.realtime:  # the node has not waited, and acts when it hears of this
            step = max(step, simulation.step + 1)
        law = self._scenario.vehicles[index]["controller"]["type"]
        events = live_events(law, index, self._scenario.time_of(step), values)
        assert recorder.folder is not None
        path = recorder.folder / SCENARIO
        stored = read_yaml(path)
        write_text(path, dump_yaml(stored | {"events": [*stored["events"], *events]}))
        unheard = self._unheard[index, self.counts[index] + 1] = []
        for number, event in enumerate(events, len(stored["events"])):
            if event["type"] == "spacing":
                value = event["spacing"] or event["headway"] or 0.0
                unheard.append(Planned(number, event, step, values={index: value}))
        recorder.events.add(tuning_event(self._scenario, step, index, values))
        self.counts[index] += 1
        if not self._scenario.realtime:
            self.time_manoeuvres(index, self.counts[index])
