"""How old each link's newest beacon is in cruise, counted in a run of the simulated radio."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from platoon_nodes.analysis.frequency.cruise import cruise_keys
from platoon_nodes.core.columns import blank, fill
from platoon_nodes.core.errors import RunError
from platoon_nodes.core.keys import mapping
from platoon_nodes.engine.batch import simulate
from platoon_nodes.onboard.estimate import Estimate, estimate, prediction_columns
from platoon_nodes.scenario.document import LinkKeys
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario

_VEHICLE_STEPS = 600_000  # that are counted where chance decides the ages
_CHANCE = ("loss", "jitter", "trace")
# Under these keys, two links with the same values have the same ages, wherever they are.
_PLACELESS = (*_CHANCE, "delay", "rate", "prediction", "links")
_COASTING = {"acceleration_limits": [0, 0], "drag": 0, "rolling_resistance": 0, "dynamics": None}


@dataclass(frozen=True, eq=False)
class Ages:
    """A link's ages: its beacon is k periods old for `shares[k]` of the time. All 0: unheard."""

    shares: np.ndarray
    prediction: str
    period_ns: int

    @property
    def is_silent(self) -> bool:
        return not self.shares.any()

    @property
    def mean(self) -> float:
        """In s."""
        return float(self.shares @ np.arange(len(self.shares))) * self.period_ns / 1e9

    def later(self, steps: int) -> "Ages":
        """With this many more periods of delay, or fewer."""
        older = np.maximum(np.arange(len(self.shares)) + steps, 0)
        return Ages(np.bincount(older, self.shares), self.prediction, self.period_ns)

    @cached_property
    def response(self) -> np.ndarray:
        """The mean estimate from what was sent: [estimated, sent, periods ago].

        Both run over position, speed, command and measured acceleration. The vehicle's own
        estimator gives them.
        """
        count = len(self.shares)
        settings = prediction_columns(self.prediction)
        columns = []
        for sent in ("sent_position", "sent_speed", "acceleration", "measured_acceleration"):
            e = blank(Estimate, count)
            sent_ns = -self.period_ns * np.arange(-1, count)
            fill(e, {**settings, "sent_ns": sent_ns, sent: 1.0})
            estimate(e, count, 0)
            estimated = e.position, e.speed, e.acceleration, e.measured_acceleration
            columns.append([column[1:-1] for column in estimated])
        return np.swapaxes(columns, 0, 1) * self.shares


# By receiver and link.
LinkAges = Mapping[tuple[int, str], Ages]


def _coasting(cruise: Scenario, steps: int) -> Scenario:
    """The same platoon with no say for its laws, which may be unstable."""
    keys = cruise_keys(cruise, cruise.start_speed)
    vehicles = {index: mapping(block) for index, block in mapping(keys["vehicles"]).items()}
    for index, block in vehicles.items():
        block.update({key: _COASTING[key] for key in block.keys() & _COASTING.keys()})
        if index == 0:
            block.pop("dynamics", None)
    keys["platoon"], keys["vehicles"] = mapping(keys["platoon"]) | _COASTING, vehicles
    keys["leader"] = {"speed": cruise.start_speed}
    return load_scenario(keys | {"duration": steps * cruise.period, "record": True})


def _count_ages(cruise: Scenario, links: list[LinkKeys], is_random: bool) -> dict[str, np.ndarray]:
    """Ages in periods by link, [step, vehicle], once the start is past. Never heard is -1."""
    period = cruise.period
    recorded = max((max(trace["trace"]) for trace in cruise.traces.values()), default=0.0)
    delay = max(link["delay"] + link["jitter"] for link in links) + recorded
    interval = max(max(1 / (link["rate"] or math.inf) for link in links), period)
    settling = math.ceil((delay + interval + is_random) / period) + 1
    counted = round(10 * interval / period)
    if is_random:
        budget = _VEHICLE_STEPS // (30 if cruise.uses_plugins else 1) // (cruise.count + 1)
        counted = max(counted, min(budget, round(1e5 / period)))
    steps = settling + counted
    run = simulate(_coasting(cruise, steps), compiled=steps * cruise.count > 10_000)
    if run.summary["status"] != "completed":
        raise RunError(f"cannot count the beacons' ages: {run.summary['error']}")
    counts = {}
    for name in cruise.links:
        ages = np.rint(np.nan_to_num(run.column(f"{name}_age")) / period).astype(int)
        is_heard = ages[-1] * period < run.time[-1] - period / 2
        counts[name] = np.where(is_heard, ages, -1)[run.time > (settling + 0.5) * period]
    return counts


def link_ages(cruise: Scenario) -> LinkAges:
    """The ages on every link. Like links share theirs, so that chance makes no vehicle differ."""
    ends = {
        (index, name): cruise.link(sender, index)
        for index in range(1, cruise.count + 1)
        for name, sender in cruise.senders(index).items()
    }
    if not cruise.uses_links:
        fresh = Ages(np.ones(1), cruise.common_link["prediction"], cruise.period_ns)
        return dict.fromkeys(ends, fresh)
    blocks: list[Mapping[str, object]] = [cruise.document["network"], *ends.values()]
    others = {key for block in blocks for key in block if key not in _PLACELESS and block[key]}
    others |= {"rate"} if any(isinstance(block.get("rate"), str) for block in blocks) else set()
    others -= {"range"}  # in cruise a link is within it or beyond it
    is_random = bool(others) or any(block.get(key) for block in blocks for key in _CHANCE)
    links: list[LinkKeys] = [
        {**x, "rate": 1} if isinstance(x["rate"], str) else x for x in ends.values()
    ]
    counts = _count_ages(cruise, links, is_random)

    alike = defaultdict(list)
    for (index, name), link in ends.items():
        is_heard = counts[name][-1, index] >= 0
        alike[repr(link), is_heard, (index, name) if others else None].append((index, name))
    found: dict[tuple[int, str], Ages] = {}
    for (_, is_heard, _), members in alike.items():
        ages = np.concatenate([counts[name][:, index] for index, name in members])
        shares = np.bincount(ages) / len(ages) if is_heard else np.zeros(1)
        prediction = ends[members[0]]["prediction"]
        found |= dict.fromkeys(members, Ages(shares, prediction, cruise.period_ns))
    return found
