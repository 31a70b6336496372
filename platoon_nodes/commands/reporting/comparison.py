"""Several runs side by side: their verdicts, figures, differences and worst curves."""

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from xml.etree.ElementTree import Element

import numpy as np

from platoon_nodes.commands.reporting import charts, colours, thinning
from platoon_nodes.commands.reporting.charts import Spec
from platoon_nodes.commands.reporting.claims import bound_text, proved
from platoon_nodes.commands.reporting.markup import (
    Child,
    amount,
    legend,
    note,
    seconds,
    section,
    shortened,
    table,
    tag,
)
from platoon_nodes.commands.reporting.places import holds_place
from platoon_nodes.commands.reporting.verdict import headline
from platoon_nodes.results.run import Run, row_count
from platoon_nodes.results.standings import Standing, compared_metrics, describe_ranking, like_gaps
from platoon_nodes.results.summary import figure, followers
from platoon_nodes.scenario.metrics import METRICS

_ALSO_COMPARED = ("peak_acceleration", "worst_hop_gap_l2", "max_age")
_OVER_TIME = {
    "gap": "Least gap (m)",
    "gap_error": "Largest gap error (m)",
    "position_error": "Largest position error (m)",
}
_ALONG = ("min_gap", "peak_gap_error", "peak_position_error")
_OF_A_PLACE = ("position_error", "peak_position_error")
_SPANS, _STRETCHES = 700, 50
_MOST_DIFFERENCES = 40
_DASHES = ("solid", "dash", "dot")
MOST_RUNS = len(colours.SERIES) * len(_DASHES)


def _figure_row(name: str, standings: Sequence[Standing], groups: list[list[int]]) -> list[Child]:
    """The best of each group of like gaps is bold, unless all of it are as good."""
    metric = METRICS[name]
    values = [figure(own.figures, name) for own in standings]
    texts = [amount(value, metric.unit) for value in values]
    known = {at: value for at, value in enumerate(values) if value is not None}
    for at, own in enumerate(standings):
        if name in _OF_A_PLACE and at in known and own.run and not holds_place(own.run.document):
            texts[at] = f"({texts[at]})"
            del known[at]
    bold = []
    for group in groups if name != "mean_gap" else ():
        rivals = {at: known[at] for at in group if at in known}
        best = (max if metric.lower_is_worse else min)(rivals.values(), default=None)
        winners = [at for at in rivals if texts[at] == amount(best, metric.unit)]
        bold += winners if len(winners) < len(rivals) else []
    return [
        metric.label,
        *(tag("b", text) if at in bold else text for at, text in enumerate(texts)),
    ]


def _figure_rows(standings: Sequence[Standing], groups: list[list[int]]) -> Iterator[list[Child]]:
    verdicts = [headline(own.run.summary) if own.run else None for own in standings]
    yield ["Verdict", *(tag(f"b.{v[1]}", v[0]) if v else "Recorded cars" for v in verdicts)]
    for name in (*compared_metrics([own.figures for own in standings]), *_ALSO_COMPARED):
        if any(own.figures.get(name) is not None for own in standings):
            yield _figure_row(name, standings, groups)
    bounds = [proved(own.run.summary, "position_bound") if own.run else None for own in standings]
    if any(bound is not None for bound in bounds):
        texts = ["–" if b is None else f"{bound_text(b, 'peak_position_error')} m" for b in bounds]
        yield ["Certified bound on position error", *texts]


def _figures(standings: Sequence[Standing]) -> Element:
    runs = [own.run for own in standings if own.run]
    figures, labels = [own.figures for own in standings], [own.label for own in standings]
    ranking = tag("ul.ranking", *(tag("li", text) for text in describe_ranking(figures, labels)))
    groups = like_gaps(figures)
    ranked = [at for group in groups for at in group]
    order = [*ranked, *(at for at in range(len(standings)) if at not in ranked)]
    saving = " and the saving" if any("saving" in own for own in figures) else ""
    remarks = [
        f"Each figure is the worst follower's, but for the mean gap{saving}. A longer gap makes "
        "most figures easier, so the runs stand in groups of like mean gap, each in order of peak "
        "gap error. Bold figures are the best of their group."
    ]
    if not all(holds_place(run.document) for run in runs):
        remarks.append(
            "A position error in brackets belongs to a law that never hears the leader, and so "
            "holds no place behind it. It is not ranked or plotted."
        )
    if starts := sorted({run.document["metrics"]["from"] for run in runs} - {0}):
        spans = " or ".join(map(seconds, starts))
        remarks.append(f"Where metrics.from is set, the figures leave out the first {spans}.")
    rows = [[row[0], *(row[1 + at] for at in order)] for row in _figure_rows(standings, groups)]
    ordered = table(["", *(labels[at] for at in order)], rows)
    firsts = {order.index(group[0]) + 1 for group in groups} | {len(ranked) + 1}
    for row in ordered.iter("tr"):
        for at in firsts - {1, len(row)}:
            row[at].set("class", "parted")
    return section("Verdicts and figures", ranking, ordered, note(" ".join(remarks)))


def _settings(block: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in block.items():
        if isinstance(value, dict):
            yield from _settings(value, f"{prefix}{key}.")
        elif isinstance(value, float):
            yield f"{prefix}{key}", str(float(f"{value:.10g}"))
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
        everyone = thinning.groups(followers(run.summary), 1)
        found = thinning.thin(run, _OVER_TIME, everyone, int(_SPANS * detail**0.5) + 1)
        for name in ("position_error", "gap_error"):
            times, errors = found[name].farthest()
            yield name, (times[:, 0], np.abs(errors[:, 0]))
        yield "gap", found["gap"].edges(0)[0]
    for name in _ALONG:
        yield name, thinning.along_string(run, name, _STRETCHES)


def _charts(runs: Sequence[Run], labels: Sequence[str], detail: float) -> Element:
    entries = list(zip(labels, cycle(colours.SERIES)))
    traces: dict[str, list[Spec]] = {name: [] for name in (*_OVER_TIME, *_ALONG)}
    for at, (run, (label, colour)) in enumerate(zip(runs, entries, strict=True)):
        stroke = {"color": colour, "width": 1.8, "dash": _DASHES[at // len(colours.SERIES)]}
        for name, curve in _curves(run, detail):
            if name in _OF_A_PLACE and not holds_place(run.document):
                continue
            style = {"mode": "lines+markers"} if name in _ALONG else {}
            traces[name].append(charts.line(curve, label, colour, at, line=stroke, **style))
    count, zero = max(followers(run.summary) for run in runs), {"rangemode": "tozero"}
    time = charts.time_axis(max(map(thinning.end_time, runs)))
    drawn = []
    for (name, title), along in zip(_OVER_TIME.items(), _ALONG, strict=True):
        if traces[name]:
            drawn.append(charts.chart(title, traces[name], kind="timed", xaxis=time, yaxis=zero))
        if traces[along]:
            title, axis = f"{METRICS[along].title} along the string", charts.vehicle_axis(count)
            drawn.append(charts.chart(title, traces[along], xaxis=axis, yaxis=zero))
    remark = f"Along a long platoon, each point is the worst of one of {_STRETCHES} stretches."
    return section(
        "The worst follower of each run",
        legend("Run", entries),
        tag("div.grid", *drawn),
        note(remark) if count > _STRETCHES else None,
    )


def comparison(standings: Sequence[Standing], detail: float) -> Iterator[Child]:
    """The sections that set runs side by side."""
    runs = [own.run for own in standings if own.run]
    labels = [own.label for own in standings if own.run]
    yield _figures(standings)
    yield _charts(runs, labels, detail)
    yield _differences(runs, labels)
