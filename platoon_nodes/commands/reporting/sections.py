"""One run's part of the report. A section is a function of a `View`, and a row in `SECTIONS`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from xml.etree.ElementTree import Element

from platoon_nodes.commands.reporting import charts, colours, thinning
from platoon_nodes.commands.reporting.claims import bound_text, proved
from platoon_nodes.commands.reporting.energy import road_and_energy
from platoon_nodes.commands.reporting.history import History
from platoon_nodes.commands.reporting.marks import kind_of, marks_by_kind
from platoon_nodes.commands.reporting.markup import (
    Child,
    amount,
    folded,
    listing,
    note,
    prose,
    seconds,
    section,
    shortened,
    table,
    tag,
    when,
)
from platoon_nodes.commands.reporting.places import main_error
from platoon_nodes.commands.reporting.radio import shared_channel
from platoon_nodes.commands.reporting.replay import replay
from platoon_nodes.commands.reporting.shield import emergency_stop
from platoon_nodes.commands.reporting.verdict import verdict
from platoon_nodes.results import manoeuvres
from platoon_nodes.results.links import describe_links, silent_senders
from platoon_nodes.results.manoeuvres import COMPLETED, NOT_REACHED, danger, failures
from platoon_nodes.results.run import Run, read_manifest, row_count
from platoon_nodes.results.summary import (
    Collision,
    LinkFigures,
    Manoeuvre,
    RunEvent,
    Summary,
    collision_count,
    figure,
    followers,
)
from platoon_nodes.results.wire import describe_wire
from platoon_nodes.results.words import counted
from platoon_nodes.scenario.metrics import METRICS
from platoon_nodes.scenario.yaml_file import dump_yaml

_ALONG = ("min_gap", "peak_speed_error", "rms_gap_error")
_STRETCHES, _MOST_JOINED = 1000, 50
_FAR = 20  # a bound this many times the peak would flatten it on a linear axis
_MOST_SCENARIO_LETTERS = 20_000
_LINK_COUNTS = {"longest_loss_run": "Most lost in a row", "relayed": "Came by relay"}
_MANOEUVRE_HEADER = ["Manoeuvre", "Start", "Entered", "Duration", "Outcome", "Cause"]
_OWN_PLANS = (
    "Errors are against each vehicle's own plan and the head of its own platoon, so a gap that "
    "opens as planned has none. A curve stops while its vehicle is off the road."
)


@dataclass(frozen=True)
class View:
    """What a section is made from."""

    run: Run
    detail: float
    """The share of the full resolution that the page has room for."""
    history: History | None
    """Draws charts over time. None for a run with no trace."""


def _manoeuvre_cells(collisions: list[Collision], entry: Manoeuvre) -> list[Child]:
    outcome, unsafe = entry["outcome"].replace("_", " "), danger(entry, collisions)
    tone = "b.bad" if unsafe or failures([entry]) else "b.good" if outcome == COMPLETED else "b"
    if unsafe:
        outcome = "unsafe" if outcome == COMPLETED else f"unsafe, and {outcome}"
    start = entry["start"]
    return [
        manoeuvres.title(entry).capitalize(),
        seconds(start) if entry["outcome"] == NOT_REACHED else when(start, entry["vehicle"]),
        when(entry["entered"], entry["vehicle"]),
        "–" if entry["duration"] is None else seconds(entry["duration"]),
        tag(tone, outcome),
        "; ".join(filter(None, [unsafe, entry["cause"]])),
    ]


def _manoeuvres(view: View) -> Element | None:
    run, history = view.run, view.history
    if not (entries := run.summary.get("manoeuvres")):
        return None
    listed = listing(
        "In order", _MANOEUVRE_HEADER, entries, partial(_manoeuvre_cells, run.summary["collisions"])
    )
    drawn = history.leaders() if history and "leader" in run.fields else []
    return section("Manoeuvres", listed, *drawn, note(_OWN_PLANS))


def _string_chart(run: Run, name: str, stretches: int) -> Element:
    title, bound_name, count = METRICS[name].title, METRICS[name].bound, followers(run.summary)
    curve = thinning.along_string(run, name, stretches)
    style: charts.Spec = {"mode": "lines+markers"}
    if count > _MOST_JOINED:
        style = {"mode": "markers", "marker": {"color": colours.ERROR, "size": 3}}
    traces, axis = [charts.line(curve, "this run", colours.ERROR) | style], {"rangemode": "tozero"}
    bound = proved(run.summary, bound_name) if bound_name else None
    if bound is not None and (name != "min_gap" or bound > 0):
        traces.append(charts.bound(bound, count, f"certified bound: {bound_text(bound, name)}"))
        if bound > _FAR * curve[1].max(initial=0) > 1e-4:
            title, axis = f"{title}, on a logarithmic axis", {"type": "log"}
    return charts.chart(title, traces, xaxis=charts.vehicle_axis(count), yaxis=axis)


def _along_string(view: View) -> Element | None:
    run, detail = view.run, view.detail
    if not any(entry.get("min_gap") is not None for entry in run.summary["per_vehicle"]):
        return None
    start = run.document["metrics"]["from"]
    since = f" from {seconds(start)}" if start else ""
    remark = f"These figures cover every step{since}, recorded or not."
    stretches = int(_STRETCHES * detail) + 1
    if (stretch := -(-run.summary["count"] // stretches)) > 1:
        remark += f" Each point is the worst of {stretch:,} followers."
    if proved(run.summary, "position_bound") is None:
        remark += " No bound on errors is drawn, since this run holds no proof of one."
    names = (f"peak_{main_error(run.document)}", *_ALONG)
    drawn = [_string_chart(run, name, stretches) for name in names]
    return section("Along the string", tag("div.grid", *drawn), note(remark))


def _collision_cells(entry: Collision) -> list[Child]:
    who, mode = f"{entry['vehicle']} into {entry['ahead']}", entry["mode"].replace("_", " ")
    closing = amount(entry["closing_speed"], "m/s")
    return [when(entry["time"], entry["vehicle"]), who, closing, mode, entry["cause"]]


def _event_cells(entry: RunEvent) -> list[Child]:
    what = f"mode: {entry['mode']}" if entry.get("mode") else kind_of(entry).replace("_", " ")
    nobody = "–" if what in ("jammer", "manoeuvre") else "all"
    who = nobody if entry["vehicle"] is None else str(entry["vehicle"])
    return [when(entry["time"], entry["vehicle"]), who, what, tag("span", *prose(entry["cause"]))]


def _link_cells(silent: dict[int, str], link: LinkFigures) -> list[Child]:
    share = f"{link['delivered'] / link['sent']:.1%}" if link["sent"] else "–"
    counts = [f"{figure(link, name) or 0:,}" for name in _LINK_COUNTS if name in link]
    ends = f"{link['from']} → {link['to']}"
    if why := silent.get(link["from"]):
        ends += f" ({why})"
    return [ends, f"{link['sent']:,}", share, seconds(link["max_age"]), *counts]


def _incidents(view: View) -> Element | None:
    summary = view.run.summary
    crash_header = ["Time", "Vehicles", "Closing speed", "Mode", "Likely cause"]
    header, events = ["Time", "Vehicle", "Event", "Cause"], summary.get("events") or []
    changes = [entry for entry in events if entry["kind"] == "mode"]
    others = [entry for entry in events if entry["kind"] != "mode"]
    change_count = summary.get("mode_changes") or 0
    other_count = (summary.get("event_count") or change_count) - change_count
    crashes, crash_count = summary["collisions"], collision_count(summary)
    tables = [
        listing("Collisions", crash_header, crashes, _collision_cells, crash_count),
        listing("Safe stops", header, summary.get("safe_stops") or [], _event_cells),
        listing("Events", header, others, _event_cells, other_count),
        listing("Mode changes", header, changes, _event_cells, change_count),
    ]
    return section("What happened", *tables) if any(t is not None for t in tables) else None


def _links(view: View) -> Element | None:
    summary, drawn = view.run.summary, view.history.radio() if view.history else []
    links = sorted(summary.get("links") or [], key=lambda link: -link["max_age"])
    header = ["Link", "Beacons sent", "Delivered", "Greatest age"]
    header += [title for name, title in _LINK_COUNTS.items() if links and name in links[0]]
    cells = partial(_link_cells, silent_senders(summary))
    listed = listing("Links, the stalest first", header, links, cells)
    told = tag("p", f"Beacons: {text}.") if (text := describe_links(summary)) else None
    lines = "; ".join(describe_wire(summary))
    wire = tag("p", f"Real network: {lines}.") if lines else None
    return section("Links and modes", told, wire, *drawn, listed) if drawn or links else None


def _timing(view: View) -> Element | None:
    summary = view.run.summary
    if not (timing := summary.get("timing")):
        return None
    columns = {"p50": "Median", "p95": "95%", "p99": "99%", "max": "Greatest"}
    rows = [
        [name.capitalize(), *(_milliseconds(spread.get(key)) for key in columns)]
        for name in ("latency", "jitter")
        if (spread := timing.get(name))
    ]
    missed = counted(summary.get("deadline_misses") or 0, "missed deadline")
    text = f"{missed}: {summary.get('missed_share') or 0:.2%} of the commands."
    return section("Real time", tag("p", text), table(["", *columns.values()], rows))


def _milliseconds(time: float | None) -> str:
    return amount(None if time is None else 1000 * time, "ms")


def _provenance(view: View) -> Element:
    run = view.run
    manifest = read_manifest(run.folder) if run.folder else {}
    versions = ", ".join(f"{name} {v}" for name, v in (manifest.get("versions") or {}).items())
    text = shortened(dump_yaml(run.document), _MOST_SCENARIO_LETTERS)
    return section(
        "How it was run",
        tag("p", f"Started {manifest.get('started')}, with {versions}.") if manifest else None,
        folded("The scenario, with every default", tag("pre", text)),
    )


def about(summary: Summary) -> str:
    """One line on the size and the engine of a run."""
    length = seconds(summary["steps"] * summary["period"])
    engine = "ROS 2 nodes" if summary["engine"] == "ros" else f"the {summary['engine']} engine"
    size = counted(followers(summary), "follower")
    return f"{size} for {length}, at a period of {seconds(summary['period'])}, on {engine}"


def _motion(view: View) -> Element:
    if view.history:
        return view.history.motion()
    why = "it ended before its first step" if view.run.recorded else "it ran with record: false"
    return note(f"This run has no replay and no curves over time: {why}.")


# In the order of the page, below the verdict and the replay. Each gives None if it has nothing.
SECTIONS: tuple[Callable[[View], Element | None], ...] = (
    _manoeuvres,
    _motion,
    lambda view: road_and_energy(view.run),
    _along_string,
    lambda view: emergency_stop(view.run, view.history),
    _links,
    lambda view: shared_channel(view.run, view.history),
    _incidents,
    _timing,
    _provenance,
)


def run_sections(run: Run, detail: float) -> Iterator[Child]:
    """A run's part of the page: its verdict, its replay and its sections."""
    marks = marks_by_kind(run)
    view = View(run, detail, History(run, marks, detail) if row_count(run) else None)
    yield verdict(run.summary, run.document, marks)
    if view.history:
        yield from replay(run, marks, detail)
    yield from (build(view) for build in SECTIONS)
