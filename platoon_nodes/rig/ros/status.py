"""The numbers in `vehicle_<i>/status`: a controller's mode, and its links' ages and counts."""

import math
from operator import itemgetter

from platoon_nodes.core.columns import FAR_LINKS, fields, lookup
from platoon_nodes.core.topics import STATUS_HEAD, STATUS_OF_A_LINK
from platoon_nodes.onboard.manoeuvre.state import PHASES, Members, Report
from platoon_nodes.onboard.state import CAUSES, MODES, Controllers
from platoon_nodes.onboard.topology import LINKS
from platoon_nodes.rig.ros.surroundings import Numbers, are_vehicles
from platoon_nodes.world.links.channel import Channels

_OWN = 3  # the stamp, and the node's counts of answers and dropped messages, are in no column
_RELAYED = ("sent_ns", "sent_position", "sent_speed", "acceleration")  # the leader's newest beacon


class Status:
    """One vehicle's status: which numbers it has, and the column that holds each.

    A node sends them from its own columns, and the world stores them in those of its mirror.
    Where the platoon changes, they end with the vehicle's report of its part in manoeuvres.
    """

    def __init__(
        self,
        v: Controllers,
        channels: Channels,
        members: Members | None,
        *,
        has_shield: bool,
        relays: bool,
        relays_measured: bool,
        far: int,
    ) -> None:
        self._v, self._members, links = v, members, (*LINKS, *FAR_LINKS[:far])
        columns: dict[str, tuple[list[float], type]] = {}

        def add(prefix: str, group: object, *names: str) -> None:
            for name in names:
                kind = fields(type(group))[name].kind  # type: ignore[arg-type]
                columns[f"{prefix}.{name}".lstrip(".")] = getattr(group, name), kind

        def add_links(*some: str) -> None:
            for link in some:
                add(link, getattr(v, link), STATUS_OF_A_LINK[0])
                add(link, getattr(channels, link), *STATUS_OF_A_LINK[1:])

        add("", v.safety, *STATUS_HEAD[_OWN:])
        add_links(*LINKS)
        if has_shield:
            add("shield", v.shield, "is_acting", "acting_steps")
        if relays:
            add("relay", v.leader, *_RELAYED)
        if has_shield:
            add("shield", v.shield, "shortfall")
        add_links(*FAR_LINKS[:far])
        if relays_measured:
            add("relay", v.leader, "measured_acceleration")
        self._unreported = len(columns)
        if members:
            add("report", members.report, *fields(Report))
        names = [*STATUS_HEAD[:_OWN], *columns]
        self.label, self.size = ",".join(names), len(names)
        self._at = at = {name: place for place, name in enumerate(names)}
        self._columns = [*columns.values()]
        signed = ("relay.", "report.", "shield.shortfall")
        self._counts = itemgetter(*(at[name] for name in names if not name.startswith(signed)))
        self._ages = [(at[f"{link}.age_ns"], at[f"{link}.max_age_ns"]) for link in links]
        self._total_ages = [lookup(channels, f"{link}.total_age") for link in links]

    def numbers(self, stamp_ns: int, answers: int, dropped: int, late_ns: int) -> list[float]:
        """Those of the vehicle in slot 1. An odom that came `late_ns` late makes beacons older."""
        numbers = [stamp_ns, answers, dropped, *[column[1] for column, _ in self._columns]]
        for age, greatest in self._ages if late_ns else ():
            if numbers[greatest]:  # a link with no sender has never had an age
                numbers[age] += late_ns
        return numbers

    def _is_report(self, numbers: Numbers, count: int) -> bool:
        phase, leader, *others = (
            numbers[self._at[f"report.{name}"]]
            for name in ("phase", "leader", "ahead", "guest", "admits")
        )
        is_led = are_vehicles([leader], count, 0)
        return phase in range(len(PHASES)) and is_led and are_vehicles(others, count)

    def store(self, i: int, numbers: Numbers, steps: int) -> bool:
        """Copy a status into slot i, after so many steps. False for one that makes no sense."""
        _, answers, _, mode, cause = numbers[:5]
        counts, v = self._counts(numbers), self._v
        is_sound = 0 <= min(counts) <= sum(counts) < 1e18 and math.isfinite(sum(numbers))
        if not (is_sound and mode < len(MODES) and cause < len(CAUSES)):
            return False
        reports = self._members and self._members.is_steered[i]
        if reports and not self._is_report(numbers, v.count):
            return False
        columns = self._columns if reports else self._columns[: self._unreported]
        shortfall = v.shield.shortfall[i]
        for (column, kind), number in zip(columns, numbers[_OWN:], strict=False):
            column[i] = kind(number)
        v.shield.shortfall[i] = max(v.shield.shortfall[i], shortfall)
        # In real time a node may answer more or less often than the world steps.
        steps_an_answer = steps / max(answers, 1)
        v.safety.guarded_steps[i] = round(v.safety.guarded_steps[i] * steps_an_answer)
        for total_age in self._total_ages:
            total_age[i] *= steps_an_answer
        return True
