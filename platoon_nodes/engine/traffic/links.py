"""The world's account of links whose senders change. In batch it tunes their channels too."""

import numpy as np

from platoon_nodes.onboard.manoeuvre.neighbours import tuned_senders
from platoon_nodes.onboard.manoeuvre.notice import NOBODY
from platoon_nodes.onboard.topology import LEADER, PREDECESSOR, link_ends
from platoon_nodes.results.summary import LinkFigures, Summary
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicles import has_node
from platoon_nodes.world.links.book import Tuner
from platoon_nodes.world.radio.state import Air
from platoon_nodes.world.record import Platoon
from platoon_nodes.world.traffic import Traffic, is_unheard

_SUMS = ("steps", "sent", "delivered", "total_age", "total_distance", "relayed")
_PEAKS = ("max_age_ns", "longest_loss_run")

Counts = dict[str, float]


class Links:
    """Whom each vehicle hears now, and the figures of each link that there has been."""

    def __init__(
        self,
        scenario: Scenario,
        platoon: Platoon,
        traffic: Traffic,
        air: Air | None,
        tuner: Tuner | None,
    ) -> None:
        self._scenario, self._platoon, self._traffic = scenario, platoon, traffic
        self._air, self._tuner = air, tuner
        index = np.arange(scenario.count + 1)
        laid_out = {x: who.tolist() for x, (who, _) in link_ends(index, scenario.count).items()}
        self._senders = [{link: who[i] for link, who in laid_out.items()} for i in index]
        # By link and receiver: whose beacons are being counted, and the counts when that began.
        self._counting: dict[tuple[str, int], tuple[int, Counts]] = {}
        self._closed: dict[tuple[int, int], Counts] = {}
        for i in range(1, scenario.count + 1):
            self._switch(i, tuned_senders(traffic.members, i), 0)

    def update(self, step: int) -> None:
        """Before a step at which a vehicle may listen to another sender."""
        members = self._traffic.members
        for i in range(1, self._scenario.count + 1):
            if (senders := tuned_senders(members, i)) != self._senders[i]:
                self._switch(i, senders, step)

    def line_up(self, order: list[int], heights: list[float]) -> None:
        """Tell the shared channel who is on the road, or beside it, from the front on."""
        if air := self._air:
            air.line.length, air.line.tallest = len(order), max(heights)
            for i in range(self._scenario.count + 1):
                air.rank[i] = NOBODY
            for rank, i in enumerate(order):
                air.line.slot[rank], air.rank[i] = i, rank
                air.line.height[rank] = heights[i]

    def _counts(self, link: str, i: int, step: int) -> Counts:
        channel, air = getattr(self._platoon.channels, link), self._air
        counts = {"steps": step, **{x: getattr(channel, x)[i] for x in (*_SUMS[1:4], _PEAKS[0])}}
        if air:
            counts |= {x: getattr(getattr(air, link), x)[i] for x in (_SUMS[4], _PEAKS[1])}
            counts["relayed"] = air.relay.handed[i] * (link == LEADER)
        return counts

    def _add(self, totals: dict[tuple[int, int], Counts], link: str, i: int, step: int) -> None:
        sender, before = self._counting[link, i]
        now, total = self._counts(link, i, step), dict(totals.get((sender, i), {}))
        for name, value in now.items():
            earlier = total.get(name, 0)
            total[name] = max(earlier, value) if name in _PEAKS else earlier + value - before[name]
        totals[sender, i] = total

    def _switch(self, i: int, senders: dict[str, int], step: int) -> None:
        vehicle = self._scenario.vehicles[i]
        reports = has_node(vehicle)
        reports &= i <= self._scenario.own_count
        for link, sender in senders.items():
            # The leader's link counts once where it is the predecessor's too.
            is_apart = link != LEADER or sender != senders[PREDECESSOR]
            is_counted = reports and sender != NOBODY and is_apart
            is_counted &= not is_unheard(self._traffic, sender)
            counted = self._counting.get((link, i), (NOBODY,))[0]
            is_other = counted != (sender if is_counted else NOBODY)
            if is_other and counted != NOBODY:
                self._add(self._closed, link, i, step)
                del self._counting[link, i]
            if sender != self._senders[i].get(link, NOBODY):
                channel = getattr(self._platoon.channels, link)
                channel.max_age_ns[i] = 0.0
                if self._tuner and sender != NOBODY:
                    self._tuner.tune(channel, getattr(self._platoon.vehicles, link), i, sender, i)
            if self._air:
                heard = getattr(self._air, link)
                heard.sender[i], heard.is_counted[i] = sender, int(is_counted)
                if is_other:
                    heard.loss_run[i] = heard.longest_loss_run[i] = 0
            if is_other and is_counted:
                self._counting[link, i] = sender, self._counts(link, i, step)
        self._senders[i] = senders

    def _entry(self, sender: int, receiver: int, counts: Counts) -> LinkFigures:
        sent = int(counts["sent"])
        entry: LinkFigures = {
            "from": sender,
            "to": receiver,
            "sent": sent,
            "delivered": int(counts["delivered"]),
            "max_age": counts["max_age_ns"] / 1e9,
            "mean_age": counts["total_age"] / counts["steps"],
        }
        if self._air:
            entry["longest_loss_run"] = int(counts["longest_loss_run"])
            entry["mean_distance"] = counts["total_distance"] / sent if sent else None
            if self._air.uses_relay:
                entry["relayed"] = int(counts["relayed"])
        return entry

    def figures(self, observed: int) -> Summary:
        """Each pair of vehicles has one entry, for all the time that one listened to the other."""
        totals = dict(self._closed)
        for link, i in self._counting:
            self._add(totals, link, i, observed)
        ends = sorted((x for x in totals if totals[x]["steps"]), key=lambda x: (x[1], x[0]))
        links = [self._entry(*pair, totals[pair]) for pair in ends]
        sent = sum(link["sent"] for link in links)
        figures: Summary = {
            "delivery_ratio": sum(link["delivered"] for link in links) / sent if sent else None,
            "max_age": max((link["max_age"] for link in links), default=0.0),
            "links": links,
        }
        if self._air and links:
            figures["longest_loss_run"] = max(link["longest_loss_run"] for link in links)
            figures["mean_age"] = sum(link["mean_age"] for link in links) / len(links)
        return figures
