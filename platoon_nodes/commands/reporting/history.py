"""A run's charts over time: motion, link ages and modes."""

import math
from collections.abc import Iterable, Iterator
from itertools import cycle
from xml.etree.ElementTree import Element

import numpy as np

from platoon_nodes.commands.reporting import charts, colours, thinning
from platoon_nodes.commands.reporting.charts import Spec
from platoon_nodes.commands.reporting.marks import Marks, drawn_marks, marks_key
from platoon_nodes.commands.reporting.markup import key, legend, note, section, tag
from platoon_nodes.commands.reporting.places import NO_PLACE, holds_place
from platoon_nodes.results.run import Run
from platoon_nodes.results.summary import followers

_MOTION = {
    "position_error": "Position error (m)",
    "gap": "Gap (m)",
    "speed": "Speed (m/s)",
    "speed_error": "Speed error (m/s)",
    "gap_error": "Gap error (m)",
    "command": "Command (m/s²)",
}
_MAPPED = ("position_error", "gap_error")
_WITH_LEADER = ("speed", "command")
_AGES = {
    "age_from_ahead": "Age of the older beacon from ahead: the predecessor's or the leader's (s)",
    "age_from_behind": "Age of the beacon from the vehicle behind (s)",
}
_FROM_BEHIND = "A stale beacon from behind changes no mode: a law that reads it does without it."
_SPANS, _MAP_SPANS, _MAP_GROUPS = 700, 300, 100
_MOST_MARKS = 200
_MOST_LINES = 36
_SIGNED = [[0, "#053061"], [0.3, "#6bacd1"], [0.5, "#f7f7f7"], [0.7, "#e58368"], [1, "#67001f"]]
# Each mode's colour and meaning, in the order of the ranks that thinning gives them.
_MODES = {
    "cooperative": (
        "#e4e7eb",
        "its law drives it, and the beacons from ahead that the law needs are fresh",
    ),
    "returning": ("#56b4e9", "beacons are back, and it blends from the radar's law to its own"),
    "fallback": (colours.FALLBACK, "beacons are stale or flagged, so it follows by radar alone"),
    "safe stop": (colours.STOPPED, "it has no command to trust, and is braked to a stop"),
}


class History:
    """A run's charts over time, which zoom together and carry its outages and marks.

    `detail` is the share of the full resolution that the page has room for. `chart`,
    `follower_chart` and `follower_map` serve any section.
    """

    def __init__(self, run: Run, marks: Marks, detail: float) -> None:
        self._run, self._end = run, thinning.end_time(run)
        self._has_radio = "mode" in run.fields
        count = followers(run.summary)
        self._members = thinning.drawn_groups(count, _MOST_LINES)
        self._is_long = count > thinning.MOST_LINES
        self._is_banded = len(self._members[0]) > 1
        self._shades = colours.along_string(len(self._members))
        self._motion = dict(_MOTION)
        if not holds_place(run.document):
            self._motion = {"gap_error": _MOTION["gap_error"], **_MOTION}
            del self._motion["position_error"]
        self._spans = int(_SPANS * detail * min(thinning.MOST_LINES / len(self._members), 1)) + 1
        self._rows = thinning.groups(count, int(_MAP_GROUPS * detail**0.5) + 1)
        self._map_spans = int(_MAP_SPANS * detail**0.5) + 1 if self._is_long else self._spans
        self._mapped = [name for name in self._motion if name in _MAPPED and self._is_long]
        # One pass over the trace for all the usual charts; any other takes a pass of its own.
        self._thinned = self._thin([*self._motion, *(_AGES if self._has_radio else ())])
        self._maps = self._thin_maps(self._mapped + (["mode_rank"] if self._has_radio else []))
        self.marks = marks
        self._outages = (run.document["network"].get("outages") or [])[:_MOST_MARKS]

    def _thin(self, names: list[str]) -> dict[str, thinning.Extremes]:
        """The leader is group 0."""
        return thinning.thin(self._run, names, [range(1), *self._members], self._spans)

    def _thin_maps(self, names: list[str]) -> dict[str, thinning.Extremes]:
        return thinning.thin(self._run, names, self._rows, self._map_spans)

    def _curves(self, name: str) -> Iterator[Spec]:
        found = self._thinned.get(name) or self._thin([name])[name]
        for at, (group, colour) in enumerate(zip(self._members, self._shades, strict=True)):
            label = f"{'followers' if len(group) > 1 else 'follower'} {thinning.group_label(group)}"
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

    def chart(self, title: str, traces: Iterable[Spec], *shapes: Spec, **layout: object) -> Element:
        """Any traces against the run's time."""
        shaded = [
            charts.shade(outage["start"], self._end if (end := outage.get("end")) is None else end)
            for outage in self._outages
        ]
        marked = [charts.upright(mark.time, mark.colour) for mark in drawn_marks(self.marks)]
        axis = charts.time_axis(self._end)
        return charts.chart(
            title, traces, kind="timed", xaxis=axis, shapes=[*shaded, *marked, *shapes], **layout
        )

    def follower_chart(self, title: str, name: str, *shapes: Spec, **layout: object) -> Element:
        """A curve for each follower, of a field of the trace or a `thinning.quantity`."""
        return self.chart(title, self._curves(name), *shapes, **layout)

    def follower_map(
        self, title: str, name: str, hover: str = ": %{z}", **style: object
    ) -> Element:
        """Time across and followers down. Each cell has the value in it that is farthest from 0."""
        return self._map(title, self._cells(name), hover, style)

    def _cells(self, name: str) -> np.ndarray:
        return (self._maps.get(name) or self._thin_maps([name])[name]).farthest()[1].T

    def leaders(self) -> list[Element]:
        """Who leads each vehicle, in the colour of that one's curves; the first leader is pale."""
        cells = self._cells("leader")
        heads = np.unique(cells[np.isfinite(cells)]).astype(int).tolist()
        others = cycle(colours.SERIES)  # the shades of a long platoon are too alike
        shades = {
            head: colours.GRID
            if not head
            else next(others)
            if self._is_long
            else self._shades[head - 1]
            for head in heads
        }
        if not shades:
            return []
        chart = self._map("Who leads it", cells, ": led by vehicle %{z}", charts.classes(shades))
        entries = [(f"Led by vehicle {head}", shade) for head, shade in shades.items()]
        return [tag("div.grid", chart), key([*entries, ("Off the road", "white")], "patch.row")]

    def _map(self, title: str, values: np.ndarray, hover: str, style: Spec) -> Element:
        interval = thinning.row_seconds(self._run)
        width = thinning.span_rows(self._run, self._map_spans) * interval
        size = len(self._rows[0])
        cells = {
            "type": "heatmap",
            "z": [charts.numbers(row) for row in values],
            **{"x0": (width - interval) / 2, "dx": width, "y0": (size + 1) / 2, "dy": size},
            "hovertemplate": f"%{{x:.2f}} s, {'near ' if size > 1 else ''}follower %{{y:d}}{hover}"
            "<extra></extra>",
            "hoverongaps": False,
            **style,
        }
        pins = charts.pins([mark for mark in drawn_marks(self.marks) if mark.vehicle])
        count = followers(self._run.summary)
        downward = charts.vehicle_axis(count) | {"range": [count + 0.5, 0.5]}
        return self.chart(title, [cells, pins], yaxis=downward)

    def legend(self, *, with_leader: bool = False) -> Element:
        """The legend of the followers, for a section with `follower_chart`s."""
        entries = list(zip(map(thinning.group_label, self._members), self._shades, strict=True))
        return legend("Follower", [*entries, ("leader", colours.INK)] if with_leader else entries)

    def motion(self) -> Element:
        """The section on errors, gaps, speeds and commands."""
        drawn = [
            self.follower_chart(title, name, yaxis={"rangemode": "tozero"} if name == "gap" else {})
            for name, title in self._motion.items()
        ]
        each = "stretch" if len(self._rows[0]) > 1 else "follower"
        drawn[2:2] = [
            self.follower_map(
                f"{_MOTION[name]} of each {each}",
                name,
                colorscale=_SIGNED,
                zmid=0,
                colorbar={"thickness": 10},
            )
            for name in self._mapped
        ]
        applies = {
            "Each band holds every follower of its stretch.": self._is_banded,
            "Grey spans are radio outages.": self._outages,
            NO_PLACE: "position_error" not in self._motion,
        }
        remarks = " ".join(text for text, is_so in applies.items() if is_so)
        return section(
            "Over time",
            self.legend(with_leader=True),
            tag("div.grid", *drawn),
            marks_key(self.marks),
            note(remarks) if remarks else None,
            tag(
                "p.note.mouse",
                "Drag to zoom, double-click to go back, and click to move the replay. In a legend, "
                "a click hides or shows a follower, and a double click shows it alone.",
            ),
        )

    def radio(self) -> list[Element]:
        """The charts of the beacons' ages and of the modes, where the run has them."""
        if not self._has_radio:
            return []
        summary, safety = self._run.summary, self._run.document.get("safety")
        timeout = [charts.level(safety["timeout"], "timeout", colours.BOUND)] if safety else []
        drawn = [
            self.follower_chart(title, name, *timeout, yaxis={"rangemode": "tozero"})
            for name, title in _AGES.items()
            if (self._thinned[name].high > 0).any()
        ]
        shown = [self.legend()] if drawn else []
        if not (safety or summary.get("mode_changes") or summary.get("safe_stops")):
            return [*shown, tag("div.grid", *drawn)] if drawn else []
        meanings = [(f"{name.capitalize()}: {text}.", c) for name, (c, text) in _MODES.items()]
        told = [key(meanings), note(_FROM_BEHIND)] if safety else [key(meanings)]
        return [*shown, tag("div.grid", *drawn, self._modes()), *told]

    def _modes(self) -> Element:
        """A safe stop is not in the trace: the world makes it, whatever the vehicle believes."""
        ranks = self._maps["mode_rank"].high.T.copy()
        interval = thinning.row_seconds(self._run)
        rows = thinning.span_rows(self._run, self._map_spans)
        for stop in self.marks.get("safe_stop", []):
            span = max(math.ceil(stop.time / interval - 1e-6), 0) // rows
            end = None if stop.until is None else math.ceil(stop.until / interval / rows)
            if stop.vehicle is None:
                ranks[:, span:end] = len(_MODES) - 1
            elif 0 < stop.vehicle <= self._run.summary["count"]:
                ranks[(stop.vehicle - 1) // len(self._rows[0]), span:end] = len(_MODES) - 1
        style = charts.classes(dict(enumerate(colour for colour, _ in _MODES.values())))
        return self._map("Mode", ranks, "", {**style, "ygap": int(not self._is_long)})
