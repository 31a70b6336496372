"""A run's charts over time: motion, link ages and modes."""

from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from platoon_nodes.reporting import charts, colours, thinning
from platoon_nodes.reporting.charts import Spec
from platoon_nodes.reporting.markup import legend, note, section, tag
from platoon_nodes.results.run import Run

_MOTION = {
    "position_error": "Position error (m)",
    "gap": "Gap (m)",
    "speed": "Speed (m/s)",
    "speed_error": "Speed less the leader's (m/s)",
    "gap_error": "Gap error (m)",
    "command": "Command (m/s²)",
}
_WITH_LEADER = ("speed", "command")
_SPANS, _MAP_SPANS, _MAP_GROUPS = 700, 300, 100
_MOST_MARKS = 200
_SIGNED = [[0, "#053061"], [0.3, "#6bacd1"], [0.5, "#f7f7f7"], [0.7, "#e58368"], [1, "#67001f"]]
_MODES = {"cooperative": "#e4e7eb", "returning": "#56b4e9", "fallback": "#e69f00"}


class History:
    """`detail` is the share of the full resolution that the page has room for."""

    def __init__(self, run: Run, detail: float) -> None:
        self._run, self._end = run, thinning.end_time(run)
        self._has_radio = "mode" in run.fields
        self._members = thinning.drawn_groups(run.summary["count"])
        self._is_banded = len(self._members[0]) > 1
        self._shades = colours.along_string(len(self._members))
        # The leader is group 0.
        names, spans = [*_MOTION, *["age"] * self._has_radio], int(_SPANS * detail) + 1
        self.thinned = thinning.thin(run, names, [range(1), *self._members], spans)
        self._rows = thinning.groups(run.summary["count"], int(_MAP_GROUPS * detail**0.5) + 1)
        self._map_spans = int(_MAP_SPANS * detail**0.5) + 1 if self._is_banded else spans
        mapped = ["position_error", "gap_error"] * self._is_banded + ["mode_rank"] * self._has_radio
        self._maps = thinning.thin(run, mapped, self._rows, self._map_spans)
        self._outages = (run.document["network"].get("outages") or [])[:_MOST_MARKS]

    def _curves(self, name: str) -> Iterator[Spec]:
        found = self.thinned[name]
        for at, (group, colour) in enumerate(zip(self._members, self._shades, strict=True)):
            label = f"follower{'s' * (len(group) > 1)} {thinning.group_label(group)}"
            if len(group) == 1:
                yield charts.line(found.line(at + 1), label, colour, at)
                continue
            lower, upper = found.edges(at + 1)
            fill = f"rgba({','.join(map(str, bytes.fromhex(colour[1:])))},0.08)"
            yield charts.line(lower, label, colour, at)
            yield charts.line(upper, label, colour, at, fill="tonexty", fillcolor=fill)
        if name in _WITH_LEADER:
            dotted = {"color": colours.INK, "width": 2, "dash": "dot"}
            yield charts.line(found.line(0), "leader", colours.INK, len(self._members), line=dotted)
        if name == "gap" and (crashes := self._run.summary["collisions"][:_MOST_MARKS]):
            labels = [f"vehicle {entry['vehicle']}" for entry in crashes]
            yield charts.crosses([entry["time"] for entry in crashes], [0] * len(labels), labels)

    def _chart(self, title: str, traces: Any, *shapes: Spec, **layout: Any) -> Element:
        shaded = [
            charts.shade(outage["start"], self._end if (end := outage.get("end")) is None else end)
            for outage in self._outages
        ]
        axis = charts.time_axis(self._end)
        return charts.chart(
            title, traces, kind="timed", xaxis=axis, shapes=[*shaded, *shapes], **layout
        )

    def _map(self, title: str, name: str, **style: Any) -> Element:
        """Time across and followers down. Each cell has the value in it that is farthest from 0."""
        interval = thinning.row_seconds(self._run)
        width = thinning.span_rows(self._run, self._map_spans) * interval
        size = len(self._rows[0])
        cells = {
            "type": "heatmap",
            "z": [charts.numbers(row) for row in self._maps[name].farthest()[1].T],
            **{"x0": (width - interval) / 2, "dx": width, "y0": (size + 1) / 2, "dy": size},
            "hovertemplate": f"%{{x:.2f}} s, {'near ' * (size > 1)}follower %{{y:d}}"
            + (": %{z}" if name in _MOTION else "")
            + "<extra></extra>",
            **style,
        }
        axis = charts.vehicle_axis(self._run.summary["count"])
        return self._chart(title, [cells], yaxis={**axis, "range": axis["range"][::-1]})

    def _legend(self, with_leader: bool) -> Element:
        entries = list(zip(map(thinning.group_label, self._members), self._shades, strict=True))
        return legend("Follower", entries + [("leader", colours.INK)] * with_leader)

    def motion(self) -> Element:
        drawn = [
            self._chart(title, self._curves(name), yaxis={"rangemode": "tozero"})
            if name == "gap"
            else self._chart(title, self._curves(name))
            for name, title in _MOTION.items()
        ]
        remarks = ["Drag to zoom, double-click to go back, and click to move the replay."]
        if self._is_banded:
            remarks.append("Each band holds every follower of its stretch.")
            scale = {"colorscale": _SIGNED, "zmid": 0, "colorbar": {"thickness": 10}}
            drawn[2:2] = [
                self._map(f"{_MOTION[name]} of each stretch", name, **scale)
                for name in ("position_error", "gap_error")
            ]
        if self._outages:
            remarks.append("Grey spans are radio outages.")
        return section(
            "Over time", self._legend(True), tag("div.grid", *drawn), note(" ".join(remarks))
        )

    def radio(self) -> list[Element]:
        if not self._has_radio:
            return []
        safety = self._run.document.get("safety")
        timeout = [charts.level(safety["timeout"], "timeout", colours.BOUND)] if safety else []
        title = "Age of the stalest link that a follower hears (s)"
        drawn = [self._chart(title, self._curves("age"), *timeout, yaxis={"rangemode": "tozero"})]
        if safety or self._run.summary.get("mode_changes"):
            steps = [[(at + end) / 3, c] for at, c in enumerate(_MODES.values()) for end in (0, 1)]
            bar = {"thickness": 10, "tickvals": [0, 1, 2], "ticktext": list(_MODES)}
            scale = {"colorscale": steps, "zmin": -0.5, "zmax": 2.5, "colorbar": bar}
            drawn.append(self._map("Mode", "mode_rank", ygap=int(not self._is_banded), **scale))
        return [self._legend(False), tag("div.grid", *drawn)]

    def moments(self) -> dict[str, float]:
        """The times at which the trace is at its worst."""
        times, errors = (part[:, 1:] for part in self.thinned["position_error"].farthest())
        gaps = self.thinned["gap"]
        return {
            "Peak error": float(times.flat[np.abs(errors).argmax()]),
            "Least gap": float(gaps.low_time[:, 1:].flat[gaps.low[:, 1:].argmin()]),
        }
