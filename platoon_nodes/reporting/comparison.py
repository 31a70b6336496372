"""Several runs side by side: their verdicts, figures, differences and worst curves."""

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from platoon_nodes.reporting import charts, colours, thinning
from platoon_nodes.reporting.charts import Spec
from platoon_nodes.reporting.markup import Child, legend, note, section, shortened, table, tag
from platoon_nodes.reporting.verdict import FIGURES, amount, headline, proved
from platoon_nodes.results.blocks import row_count
from platoon_nodes.results.run import Run
from platoon_nodes.scenario.metrics import METRICS

_OVER_TIME = {"position_error": "Largest position error (m)", "gap": "Least gap (m)"}
_ALONG = ("peak_position_error", "min_gap")
_SPANS, _STRETCHES = 700, 50
_MOST_DIFFERENCES = 40
_DASHES = ("solid", "dash", "dot")
MOST_RUNS = len(colours.SERIES) * len(_DASHES)


def _figure_rows(runs: Sequence[Run]) -> Iterator[list[Child]]:
    verdicts = [headline(run.summary) for run in runs]
    yield ["Verdict", *(tag(f"b.{tone}", text) for text, tone in verdicts)]
    yield ["Collisions", *(f"{len(run.summary['collisions']):,}" for run in runs)]
    # A run that ended early may not have met its worst moment, and a crash spoils the figures.
    sound = [
        at
        for at, run in enumerate(runs)
        if run.summary["status"] == "completed" and not run.summary["collisions"]
    ]
    for name in FIGURES:
        label, unit = METRICS[name].label, METRICS[name].unit
        values: list[Any] = [run.summary.get(name) for run in runs]
        if all(value is None for value in values):
            continue
        ranked = [values[at] for at in sound if values[at] is not None]
        better = max if METRICS[name].lower_is_worse else min
        best = amount(better(ranked, default=None), unit)
        texts = [amount(value, unit) for value in values]
        winners = [at for at in sound if texts[at] == best]
        bold = winners if len(winners) < len(ranked) else []
        yield [label, *(tag("b", text) if at in bold else text for at, text in enumerate(texts))]
    bounds = [proved(run.summary, "position_bound") for run in runs]
    if any(bound is not None for bound in bounds):
        yield ["Certified bound on position error", *(amount(bound, "m") for bound in bounds)]


def _settings(block: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in block.items():
        if isinstance(value, dict):
            yield from _settings(value, f"{prefix}{key}.")
        elif value not in (None, []):
            text = value if isinstance(value, str) else json.dumps(value, default=str)
            yield f"{prefix}{key}", text


def _differences(runs: Sequence[Run], labels: Sequence[str]) -> Element:
    settings = [{"engine": run.summary["engine"], **dict(_settings(run.document))} for run in runs]
    rows = [
        [key, *(shortened(own.get(key, "–"), 120) for own in settings)]
        for key in sorted({key for own in settings for key in own})
        if len({own.get(key) for own in settings}) > 1
    ]
    if not rows:
        return section("What differs", tag("p", "The scenarios have the same keys and engine."))
    more = len(rows) - _MOST_DIFFERENCES
    return section(
        "What differs",
        table(["Key", *labels], rows[:_MOST_DIFFERENCES]),
        note(f"{more:,} more keys differ.") if more > 0 else None,
    )


def _curves(run: Run, detail: float) -> Iterator[tuple[str, thinning.Curve]]:
    if row_count(run):
        everyone = thinning.groups(run.summary["count"], 1)
        found = thinning.thin(run, _OVER_TIME, everyone, int(_SPANS * detail**0.5) + 1)
        times, errors = found["position_error"].farthest()
        yield "position_error", (times[:, 0], np.abs(errors[:, 0]))
        yield "gap", found["gap"].edges(0)[0]
    for name in _ALONG:
        yield name, thinning.along_string(run, name, _STRETCHES)


def _charts(runs: Sequence[Run], labels: Sequence[str], detail: float) -> Element:
    entries = list(zip(labels, cycle(colours.SERIES)))
    traces: dict[str, list[Spec]] = {name: [] for name in (*_OVER_TIME, *_ALONG)}
    for at, (run, (label, colour)) in enumerate(zip(runs, entries, strict=True)):
        stroke = {"color": colour, "width": 1.8, "dash": _DASHES[at // len(colours.SERIES)]}
        for name, curve in _curves(run, detail):
            style = {"mode": "lines+markers"} if name in _ALONG else {}
            traces[name].append(charts.line(curve, label, colour, at, line=stroke, **style))
    count, zero = max(run.summary["count"] for run in runs), {"rangemode": "tozero"}
    time = charts.time_axis(max(map(thinning.end_time, runs)))
    drawn = [
        charts.chart(title, traces[name], kind="timed", xaxis=time, yaxis=zero)
        for name, title in _OVER_TIME.items()
        if traces[name]
    ]
    for name in _ALONG:
        title = f"{METRICS[name].title} along the string"
        drawn.append(
            charts.chart(title, traces[name], xaxis=charts.vehicle_axis(count), yaxis=zero)
        )
    remark = f"Along a long platoon, each point is the worst of one of {_STRETCHES} stretches."
    return section(
        "The worst follower of each run",
        legend("Run", entries),
        tag("div.grid", *drawn),
        note(remark) if count > _STRETCHES else None,
    )


def comparison(runs: Sequence[Run], labels: Sequence[str], detail: float) -> Iterator[Child]:
    yield section(
        "Verdicts and figures",
        table(["", *labels], _figure_rows(runs)),
        note("Bold figures are the best among the runs that completed with no collision."),
    )
    yield _charts(runs, labels, detail)
    yield _differences(runs, labels)
