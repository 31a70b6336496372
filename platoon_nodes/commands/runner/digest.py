"""A summary as the few lines that a person reads, and as an exit code."""

from collections.abc import Iterator
from pathlib import Path

from platoon_nodes.core.errors import EXIT_INTERRUPTED, EXIT_VERDICT_NO, RunError
from platoon_nodes.core.rounding import at_least, at_most
from platoon_nodes.results import manoeuvres
from platoon_nodes.results.expect import PASSED, describe, unchecked_collisions, why_invalid
from platoon_nodes.results.figures import whose
from platoon_nodes.results.growth import describe_growth
from platoon_nodes.results.links import describe_links
from platoon_nodes.results.summary import RunEvent, Summary, collision_count, figure, followers
from platoon_nodes.results.wire import describe_wire
from platoon_nodes.results.words import (
    counted,
    describe_collision,
    describe_energy,
    describe_plants,
    describe_shield,
    describe_traffic,
    percent,
)
from platoon_nodes.scenario.metrics import METRICS
from platoon_nodes.tables.routine import for_display

Row = tuple[str, str]
_SHOWN, _SHOWN_SAVINGS, _SHOWN_NOTES = 5, 10, 20


def exit_code(summary: Summary) -> int:
    """The exit code of a run that ended with this summary."""
    if summary["status"] != "completed":
        return EXIT_INTERRUPTED if summary["status"] == "interrupted" else RunError.exit_code
    return EXIT_VERDICT_NO if summary.get("expect") and summary["verdict"] != PASSED else 0


def _some(label: str, texts: list[str], most: int = _SHOWN, total: int = 0) -> Iterator[Row]:
    """The first few texts. `total` is for a list that is itself cut short."""
    rest = max(total, len(texts)) - len(texts[:most])
    more = [f"and {rest} more"] if rest else []
    for number, text in enumerate(texts[:most] + more):
        yield "" if number else label, text


def _peaks(summary: Summary) -> Iterator[Row]:
    proof = summary.get("certificate")
    for name in ("peak_position_error", "peak_speed_error", "min_gap"):
        metric = METRICS[name]
        unit = metric.unit
        if (value := figure(summary, name)) is None:
            continue
        text = f"{round(value, 9):.3g} {unit}"
        if round(value, 9) and (who := whose(summary, name)):
            text += f" ({who})"
        if start := summary.get("metrics_from"):
            text += f", from {start:g} s on"
        least = summary.get("whole_run_min_gap")
        if name == "min_gap" and least is not None and least < value - 1e-9:
            text += f"; {round(least, 9):.3g} m over the whole run"
        if proof and metric.bound and (limit := figure(proof, metric.bound)) is not None:
            side, rounded = ("least", at_least) if metric.lower_is_worse else ("most", at_most)
            text += f"; proved at {side} {rounded(limit, 3)} {unit}"
        yield metric.label, text
    if proof and proof["certified"] and proof["conditional_on"]:
        yield "Bound", f"conditional: {proof['conditional_on']}"
    elif proof and not proof["certified"]:
        yield "Bound", f"{proof['verdict']}: {proof['reasons'][0]}"


def _energy(summary: Summary) -> Iterator[Row]:
    if text := describe_energy(summary):
        yield "Energy", text
        savings = [entry["saving"] for entry in summary["energy"]["vehicles"]]
        while savings and savings[-1] is None:  # strangers come last
            savings.pop()
        if savings:
            shown = ", ".join(map(percent, savings[:_SHOWN_SAVINGS]))
            more = ", …" if len(savings) > _SHOWN_SAVINGS else ""
            yield "Saved by each", f"{shown}{more}, from the leader on"


def _event(entry: RunEvent) -> str:
    who = "all" if entry["vehicle"] is None else f"vehicle {entry['vehicle']}"
    return f"{who} at {entry['time']:g} s: {entry['cause']}"


def _incidents(summary: Summary) -> Iterator[Row]:
    crashes = [*map(describe_collision, summary["collisions"])]
    yield from _some("Collisions", crashes or ["none"], total=collision_count(summary))
    yield from _some("Traffic", [*describe_traffic(summary)])
    yield from _some("Plants", describe_plants(summary))
    yield from _some("Safe stops", [*map(_event, summary.get("safe_stops", []))])
    entries = summary.get("manoeuvres", [])
    if len(entries) > _SHOWN:  # so that none that went wrong is left out for one that did not
        entries = manoeuvres.worst_first(summary)
    yield from _some("Manoeuvres", [manoeuvres.describe(x, summary["collisions"]) for x in entries])
    if acting := describe_shield(summary):
        yield "Shield", acting
    tunings = [_event(entry) for entry in summary.get("events", []) if entry["kind"] == "tuning"]
    yield from _some("Tuned", tunings)
    if summary.get("mode_changes"):
        yield "Changes of mode", str(summary["mode_changes"])


def _rig(summary: Summary) -> Iterator[Row]:
    if links := describe_links(summary):
        yield "Links", links
    if summary.get("longest_loss_run") is not None:
        busy, relayed = summary.get("channel_busy_ratio"), summary.get("relayed_beacons")
        parts_of_air = [
            *([] if busy is None else [f"{busy:.1%} busy"]),
            f"at most {summary['longest_loss_run']:,} lost in a row",
            *([] if relayed is None else [f"{relayed:,} missed beacons came by relay"]),
        ]
        yield "Channel", "; ".join(parts_of_air)
    yield from _some("Real network", describe_wire(summary))
    if summary.get("dropped_messages"):
        yield "Dropped", f"{summary['dropped_messages']} malformed messages"
    if "timing" in summary:
        yield "Deadlines", f"{summary['deadline_misses']} missed ({summary['missed_share']:.2%})"
        if shielded := [entry for entry in summary["per_vehicle"] if "reaction_kept" in entry]:
            kept = "kept" if all(entry["reaction_kept"] for entry in shielded) else "NOT kept"
            latest = max(entry["latest_command"] for entry in shielded)
            yield "Shield's reaction", f"{kept}; no command was over {latest:g} s late"
        for name, spread in summary["timing"].items():
            if spread:
                parts = (f"{key} {1000 * value:.2f}" for key, value in spread.items())
                yield name.capitalize(), f"{', '.join(parts)} ms"
    for entry in summary["per_vehicle"]:
        if (time := entry.get("reaction_time")) is not None:
            yield "Reaction time", f"{time:.3g} s (vehicle {entry['vehicle']})"


def _verdict(summary: Summary) -> Iterator[Row]:
    for outcome in summary.get("expect", []):
        label = "Met" if outcome["met"] else "NOT MET"
        yield label, f"{outcome['check']}: {describe(outcome)}"
    if verdict := summary.get("verdict"):
        if caveat := unchecked_collisions(summary):
            yield "Verdict", f"{verdict}, but {caveat}"
        else:
            yield "Verdict", verdict + (f": {why_invalid(summary)}" if verdict == "invalid" else "")


def digest(summary: Summary, folder: Path | None) -> str:
    """The lines that `platoon run` prints at the end."""
    simulated = summary["steps"] * summary["period"]
    pace = simulated / summary["loop_seconds"] if summary["loop_seconds"] else 0.0
    title = (
        f"{summary['scenario']}: {summary['status']}, "
        f"{counted(followers(summary), 'follower')} for {simulated:g} s "
        f"{'on nodes' if summary['engine'] == 'ros' else 'in batch'}"
    )
    if pace:
        title += " in real time" if summary.get("realtime") else f", at {pace:,.1f}× real time"
    notes = [
        f"vehicle {entry['vehicle']}: {entry['cause']}"
        for entry in summary.get("events", [])
        if entry["kind"] == "note"
    ]
    rows = [
        *_peaks(summary),
        *([("Along the string", growth)] if (growth := describe_growth(summary)) else []),
        *_energy(summary),
        *_incidents(summary),
        *_rig(summary),
        *_some("Notes", [*for_display(summary.get("notes", [])), *notes], _SHOWN_NOTES),
        *_verdict(summary),
        *([("Folder", str(folder))] if folder else []),
    ]
    withdrawn = summary["certificate"].get("withdrawn") if "certificate" in summary else None
    head = [f"This run WITHDRAWS a proof: {'; '.join(withdrawn)}.", title] if withdrawn else [title]
    return "\n".join([*head, *(f"  {label:<20} {text}" for label, text in rows)])
