"""A scenario as the state of its shared channel."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from platoon_nodes.core.columns import (
    FAR_LINKS,
    Column,
    Columns,
    Pool,
    filled,
    members,
    nest,
    tuples,
)
from platoon_nodes.core.draws import Purpose, stream
from platoon_nodes.core.keys import forms_of
from platoon_nodes.core.time import to_ns
from platoon_nodes.onboard.topology import LEADER, links_into
from platoon_nodes.scenario.air import attacks_of, model_of, uses_pacing, uses_relay
from platoon_nodes.scenario.layout.controllers import silences
from platoon_nodes.scenario.radio_schema import CAM, Attack, Radio
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicles import has_node
from platoon_nodes.tables.delivery import DeliveryTable
from platoon_nodes.world.links.settings import beacon_interval_ns, beacon_phase_ns
from platoon_nodes.world.radio import cv2x, its_g5
from platoon_nodes.world.radio.attacks import FIELDS
from platoon_nodes.world.radio.curves import Curves, level_of, reach, tabulate
from platoon_nodes.world.radio.delivery import MEMORY_SIZE
from platoon_nodes.world.radio.pacing import CAM_CHECK_NS, LEAST_DUTY, MOST_DUTY
from platoon_nodes.world.radio.relay import RELAYED_BYTES
from platoon_nodes.world.radio.state import DCC_KINDS, MOST_INTERFERERS, Air, Interferers, Medium
from platoon_nodes.world.radio.step import BANDS

_ROUNDING = 1e-6  # m; vehicles that keep just the distance of a table's last row are within it
_KINDS = {name: kind for name, kind, *_ in members(Interferers)}
_INTERFERERS = np.dtype([(n, kind, MOST_INTERFERERS) for n, kind in _KINDS.items()])


@dataclass(frozen=True)
class AirLayout:
    """The shared channel's columns, and the tables of its receiver."""

    columns: Columns  # of `Air`
    curves: Curves

    def medium(self, air: Air) -> Medium:
        """Around an `Air` that holds the columns."""
        slots = int(self.columns["count"]) + 1 if self.columns.get("uses_load") else 1
        return Medium(
            air,
            self.curves,
            np.recarray(1, _INTERFERERS)[0],
            memory=np.zeros(slots * slots * MEMORY_SIZE),
            by_distance=np.zeros((BANDS, 3)),
        )

    def plain_medium(self) -> Medium:
        """For plain Python."""
        air = filled(Air, int(self.columns["count"]), self.columns)
        m = self.medium(air)
        return Medium(
            air,
            Curves(*(_viewed(np.array(getattr(m.curves, name))) for name in Curves._fields)),
            Interferers._make([kind()] * MOST_INTERFERERS for kind in _KINDS.values()),
            _viewed(m.memory),
            _viewed(m.by_distance),
        )


def _viewed(array: np.ndarray) -> np.ndarray:
    """A memoryview is indexed as its array is, and gives numbers several times as fast."""
    return cast(np.ndarray, array.data)


def curves_of(radio: Radio) -> Curves:
    """The tables of a radio's receiver, at its power."""
    if radio["type"] == "cv2x":
        receiver = cv2x.receiver(radio["subchannels"])
    else:
        receiver = its_g5.receiver(radio["bitrate"])
    if radio["error_curve"]:
        receiver = receiver._replace(error_curve=tuple((x, y) for x, y in radio["error_curve"]))
    return tabulate(receiver, radio["power"] - radio["extra_loss"])


def _air_time(radio: Radio, more_bytes: int = 0) -> float:
    """s for which a beacon fills the whole channel."""
    if radio["type"] == "cv2x":
        return (1 + more_bytes / cv2x.BYTES) / (cv2x.SUBFRAMES * radio["subchannels"])
    return its_g5.air_time(radio["bytes"] + more_bytes, radio["bitrate"])


def _traffic(radio: Radio) -> list[list[float]]:
    given = radio["traffic"]
    return given if isinstance(given, list) else [[0.0, given]]


def _entry(attack: Attack, *more: float) -> tuple[float, ...]:
    return float(to_ns(attack["start"])), float(to_ns(attack["end"])), *map(float, more)


def _radio_columns(scenario: Scenario, radio: Radio, pool: Pool) -> Columns:
    profile = tuple(x for at in _traffic(radio) for x in (float(to_ns(at[0])), at[1] / 1000))
    jammers = [
        _entry(j, j["position"], level_of(j["power"] - radio["extra_loss"]))
        for j in attacks_of(scenario, "jammer")
    ]
    return {
        "uses_radio": True,
        "uses_load": True,
        "uses_blocking": radio["blocking"],
        "is_cv2x": radio["type"] == "cv2x",
        "is_periodic": radio["timing"] == "periodic",
        "dcc": DCC_KINDS.index(radio["dcc"]),
        "power": level_of(radio["power"] - radio["extra_loss"]),
        "reach": reach(curves_of(radio)),
        "subchannels": radio.get("subchannels", 0),
        "air_time": _air_time(radio),
        "line.height": scenario.values("height"),
        "line.tallest": np.max(scenario.values("height")),
        **pool.add("traffic", profile),
        **pool.add("jammers", sum(jammers, ())),
    }


def _table_columns(table: DeliveryTable, pool: Pool) -> Columns:
    rows = np.column_stack([table.distances, table.shares])
    return {
        "uses_radio": True,
        "reach": table.distances[-1] + _ROUNDING,
        **pool.add("table", tuple(rows.ravel().tolist())),
    }


def air_draws(scenario: Scenario, interval_ns: Column) -> Columns:
    """Those of the air's columns that depend on the seed."""
    seed, index = scenario.seed, np.arange(scenario.count + 1)
    phase_ns = beacon_phase_ns(seed, index, interval_ns)
    # A beacon goes out at the first step from its due time on, as a receiver reckons it too.
    due_ns = np.where(phase_ns < scenario.period_ns, -phase_ns, interval_ns - phase_ns)
    return {
        "stations.due_ns": due_ns,
        "overlap_key": stream(seed, Purpose.OVERLAP, index),
        "reservation_key": stream(seed, Purpose.RESERVATION, index),
        "relay.key": stream(seed, Purpose.RELAY, index),
    }


def _pacing_columns(scenario: Scenario, relays: np.ndarray) -> Columns:
    rate = scenario.document["network"]["rate"]
    asked = rate if isinstance(rate, float) else 1e9 / CAM_CHECK_NS if rate == CAM else math.inf
    interval_ns = beacon_interval_ns(asked, scenario.period_ns)
    duty, radio = (LEAST_DUTY + MOST_DUTY) / 2, model_of(scenario)
    relayed = _air_time(radio, RELAYED_BYTES) / _air_time(radio) if radio else 1.0
    return {
        "uses_cam": rate == CAM,
        "uses_pacing": uses_pacing(scenario),
        "beacon_ns": interval_ns,
        "traffic_interval_ns": to_ns(1 / asked),
        "stations.interval_ns": interval_ns,
        **air_draws(scenario, interval_ns),
        **nest("stations", {"frames": np.where(relays, relayed, 1.0), "duty": duty}),
        **nest("others", {"frames": 1, "duty": duty}),
    }


def _lists(scenario: Scenario, pool: Pool) -> Columns:
    """Each vehicle's silences and lies."""
    lists = {name: tuples(scenario.count + 1) for name in ("silent", "deaf", "lies")}
    for vehicles, span, is_deaf in silences(scenario):
        for index in vehicles:
            for name in ("silent", "deaf") if is_deaf else ("silent",):
                lists[name][index] += tuple(float(to_ns(time)) for time in span)
    for lie in attacks_of(scenario, "false_beacon"):
        lists["lies"][lie["vehicle"]] += _entry(lie, FIELDS.index(lie["field"]), lie["bias"])
    columns: Columns = {"uses_lies": any(lists["lies"])}
    for name, each in lists.items():
        columns |= pool.add(name, each)
    return columns


def _relay_columns(scenario: Scenario, farthest: float, pool: Pool) -> Columns:
    network = scenario.document["network"]
    loss = network["loss"]
    if isinstance(loss, dict):
        loss = loss["p"] and loss["p"] / (loss["p"] + loss["r"])
    barred = tuples(scenario.count + 1)
    for link in network["links"]:
        barred[link["to"]] += (float(link["from"]),)
    return {
        "reach": min(network["range"] or math.inf, farthest),
        "loss": loss,
        **pool.add("barred", barred),
    }


def lay_out_air(scenario: Scenario, pool: Pool) -> AirLayout:
    """The shared channel of a scenario, as it is at the start."""
    radio, index = model_of(scenario), np.arange(scenario.count + 1)
    # An outside controller relays nothing, and the last vehicle has nobody to relay to.
    is_ours = scenario.column(has_node)
    # Where the platoon changes, all have the standard links, and far ones are yet to be tuned in.
    links = links_into(index, scenario.count) if scenario.uses_traffic else scenario.links
    relays = uses_relay(scenario) & is_ours & (index > 0) & (index < scenario.count)
    relays &= links[LEADER].is_read
    columns: Columns = {
        "count": scenario.count,
        "far_count": scenario.far_count,
        **{f"{name}.sender": -1 for name in FAR_LINKS[: scenario.far_count]},
        "period_ns": scenario.period_ns,
        "rank": index,
        **nest("line", {"length": len(index), "slot": index}),
        "uses_relay": uses_relay(scenario),
        "relay.relays": relays,
        **_pacing_columns(scenario, relays),
        **_lists(scenario, pool),
        **(_radio_columns(scenario, radio, pool) if radio else {}),
        **(_table_columns(scenario.delivery, pool) if scenario.delivery else {}),
    }
    columns |= nest("relay", _relay_columns(scenario, float(columns.get("reach", math.inf)), pool))
    for name, (sender, exists, is_read, _) in links.items():
        is_heard = is_read & (index > 0) if name == LEADER else exists
        columns |= nest(name, {"sender": np.where(is_heard, sender, -1), "is_counted": exists})
    # With no model, any curves will do: they are not read.
    return AirLayout(columns, curves_of(radio or forms_of(Radio)({})))
