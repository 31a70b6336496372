"""Collects what an engine produces, and keeps the run folder within a second of it."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import cast

import numpy as np

from platoon_nodes.core.rounding import finite
from platoon_nodes.results import figures, ratios
from platoon_nodes.results import folder as names
from platoon_nodes.results.air import add_air_figures
from platoon_nodes.results.collisions import CollisionLog
from platoon_nodes.results.energy import EnergyLog
from platoon_nodes.results.events import EventLog
from platoon_nodes.results.expect import judge, write_junit
from platoon_nodes.results.fallback import FallbackSteps
from platoon_nodes.results.figures import measured
from platoon_nodes.results.growth import first_quiet_follower, growth_figures
from platoon_nodes.results.links import link_figures
from platoon_nodes.results.plants import PlantLog
from platoon_nodes.results.road import road_notes
from platoon_nodes.results.run import Run
from platoon_nodes.results.summary import Summary, VehicleFigures
from platoon_nodes.results.trace import append_rows, read_rows, trace_shape
from platoon_nodes.results.window_totals import WindowTotals
from platoon_nodes.scenario.metrics import HEADLINES, METRICS
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.faults import SENSORS
from platoon_nodes.world.radio.state import Medium
from platoon_nodes.world.step import LISTED_COLLISIONS
from platoon_nodes.world.store import Store

CHECKPOINT_SECONDS = 0.8
# While a larger platoon runs, its summary leaves out the lists by vehicle and by link.
_LISTED_WHILE_RUNNING = 200
_NO_RATIOS = "No ratio along the string is given, since the platoon changes during the run."


class Recorder:
    """With no folder, the trace is kept in memory."""

    def __init__(
        self,
        scenario: Scenario,
        engine: str,
        store: Store,
        folder: Path | None,
        medium: Medium | None = None,
    ) -> None:
        self._medium = medium
        self._fallbacks = FallbackSteps(scenario.count)
        self.scenario, self.folder, self._store = scenario, folder, store
        self._opening = names.opening_summary(scenario, engine)
        self._window = scenario.step_at(scenario.document["metrics"]["from"]), scenario.steps
        checked = [(check.first_step, check.last_step) for check in scenario.checks]
        self._whole_run = 0, scenario.steps
        self._ratio_window = ratios.ratio_window(scenario, self._window)
        spans = [self._window, self._whole_run, self._ratio_window.steps, *checked]
        self.windows = WindowTotals(store, spans)
        self._energy = None
        if scenario.uses_powertrains:
            self._energy = EnergyLog(scenario, store, [self._window, *checked])
        self.events = EventLog(scenario, folder and folder / names.EVENTS)
        self.plants = PlantLog(scenario)
        self.collisions = CollisionLog(scenario, store, self.plants)
        self.shape = trace_shape(scenario)
        self.loop_seconds = 0.0
        self.notes: list[str] = []  # these follow the scenario's own
        # What only an engine knows: fields of the summary, and of its entries by vehicle.
        self.fields: Summary = {}
        self.vehicle_fields: dict[int, VehicleFigures] = {}
        # Where the platoon changes: its manoeuvres and its links, after so many steps.
        self.road_figures: Callable[[int], Summary] | None = None
        # Over a real network: adds what that did to the links' figures.
        self.add_wire_figures: Callable[[Summary], None] | None = None
        self._first_quiet = first_quiet_follower(scenario)
        # With no folder, room for the whole trace, which takes memory only as it is filled.
        self._rows, self._filled = np.zeros(0), 0
        self._saved_at = time.monotonic()
        if self.shape and self.shape.stride > 1:
            self.notes.append(
                f"The trace is thinned to one step in {self.shape.stride}; the summary covers all."
            )

    def add_rows(self, rows: np.ndarray) -> None:
        """Append these rows to the trace."""
        if not len(rows):
            return
        if self.folder:
            append_rows(self.folder / names.TRACE, rows)
        elif self.shape:
            if not self._filled:
                self._rows = self.shape.empty(self.scenario.steps // self.shape.stride + 1)
            self._rows[self._filled : self._filled + len(rows)] = rows
            self._filled += len(rows)

    def add_mode_changes(self, changes: np.ndarray) -> None:
        """Note changes of mode, each as its step, vehicle, mode and cause."""
        changes = changes[np.lexsort(changes.T[::-1])]
        self._fallbacks.change(*changes.T[:3].tolist())
        self.events.add_modes(changes)

    def reach(self, observed: int) -> None:
        """Note that the steps before `observed` are done."""
        self.windows.reach(observed)
        if self._energy:
            self._energy.reach(observed)
        self.events.reach(self.scenario.time_of(observed - 1))

    @property
    def is_due(self) -> bool:
        """Whether it is time for a checkpoint."""
        return time.monotonic() - self._saved_at > CHECKPOINT_SECONDS

    def checkpoint(self) -> None:
        """Save the events and the summary so far."""
        if self.folder:
            self.events.flush()
            listed = self.scenario.count <= _LISTED_WHILE_RUNNING
            names.write_summary(
                self.folder, self._summary("failed", self._opening["error"], listed)
            )
        self._saved_at = time.monotonic()

    def finish(self, status: str, error: str | None = None) -> Run:
        """Save the last summary, and give the run."""
        rows = self._trace()
        if self.shape and self.shape.stride == 1 and rows is not None:
            self.collisions.look_back(self.shape, rows)
        summary = self._summary(status, error, True)
        if self.folder:
            self.events.flush()
            names.write_summary(self.folder, summary)
            if summary["expect"]:
                write_junit(self.folder / names.JUNIT, summary)
        return Run(summary, self.folder, self.shape, rows, self.scenario.document)

    def _trace(self) -> np.ndarray | None:
        if not self.shape:
            return None
        if self.folder:
            return read_rows(self.folder / names.TRACE, self.shape)
        return self._rows[: self._filled] if self._filled else self.shape.empty(0)

    def _per_vehicle(self, by_vehicle: dict[str, np.ndarray]) -> list[VehicleFigures]:
        columns = {"vehicle": np.arange(self.scenario.count + 1), **by_vehicle}
        for name, metric in METRICS.items():
            if metric.counter and getattr(self.scenario, metric.counter[1]):
                columns[name] = self._store.read(metric.counter[0]) * self.scenario.period
        if self.scenario.uses_shield:
            columns["shield_shortfall"] = self._store.read("vehicles.shield.shortfall")
        if self._window[0] and (least := self._whole_run_min_gaps()) is not None:
            columns["whole_run_min_gap"] = least
        entries = figures.records(VehicleFigures, {name: x[1:] for name, x in columns.items()})
        for index, fields in self.vehicle_fields.items():
            if index:
                entries[index - 1] |= fields
        return entries

    def _peak_noise(self) -> dict[str, float]:
        found = {}
        for sensor in SENSORS:
            noise, bound, peak = (
                self._store.read(f"world.faults.{sensor}.{name}")[1:]
                for name in ("noise", "noise_bound", "peak_noise")
            )
            if (is_unbounded := (noise > 0) & np.isinf(bound)).any():
                found[sensor] = float((peak[is_unbounded] / noise[is_unbounded]).max())
        return found

    def _whole_run_min_gaps(self) -> np.ndarray | None:
        totals = self.windows.totals(self._whole_run)
        if not totals:
            return None
        least = figures.of_vehicles("min_gap", totals, self.scenario.period)
        return np.where(figures.applies(self.scenario, totals, "min_gap"), least, np.nan)

    def _summary(self, status: str, error: str | None, listed: bool) -> Summary:
        scenario, observed = self.scenario, self.windows.observed
        totals = self.windows.totals(self._window)
        by_vehicle = measured(scenario, totals) if totals else {}
        crashes, crash_count = self.collisions.entries, self.collisions.count
        least = self._whole_run_min_gaps()
        unmeasured = cast(Summary, dict.fromkeys(HEADLINES))
        on_road = self.road_figures(observed) if self.road_figures else {}
        is_fixed = on_road.get("kept_formation", not scenario.uses_traffic)
        about_ratios = ratios.window_notes(self._ratio_window) if is_fixed else [_NO_RATIOS]
        summary: Summary = {
            **self._opening,
            "status": status,
            "error": error,
            "steps": max(observed - 1, 0),
            "loop_seconds": self.loop_seconds,
            "metrics_from": scenario.time_of(self._window[0]),
            **(figures.platoon_figures(by_vehicle) if totals else unmeasured),
            "whole_run_min_gap": None if least is None else finite(np.fmin.reduce(least)),
            "collision_count": crash_count,
            "mode_changes": self.events.counts["mode"],
            "event_count": self.events.counts.total(),
            "deadline_misses": 0,
            **self.fields,
            "collisions": crashes,
            "safe_stops": list(self.events.safe_stops),
            "events": self.events.first,
            "notes": [*scenario.notes, *about_ratios, *self.notes],
        }
        if scenario.uses_road and (whole := self.windows.totals(self._whole_run)):
            position = self._store.read("world.bodies.position")[0]
            summary["notes"][:0] = road_notes(scenario, whole.columns, position)
        if crash_count > len(crashes):
            summary["notes"].append(
                f"Of {crash_count:,} collisions, each vehicle's first {LISTED_COLLISIONS} are "
                "listed. The checks count them all."
            )
        if totals:
            window = self._ratio_window
            steady = self.windows.totals(window.steps) if is_fixed else None
            sizes = ratios.sizes_over(window, steady, scenario)
            by_vehicle |= (hops := ratios.hop_ratios(sizes))
            summary |= ratios.string_figures(sizes, hops) | ratios.window_figures(window, scenario)
            if is_fixed:
                summary |= growth_figures(sizes["gap_l2"][0], self._first_quiet)
        if scenario.uses_safety:
            by_vehicle["fallback_seconds"] = self._fallbacks.until(observed - 1) * scenario.period
            summary["fallback_seconds"] = float(by_vehicle["fallback_seconds"].max())
        if listed:
            summary["per_vehicle"] = self._per_vehicle(by_vehicle)
            if scenario.uses_noise and (peak_noise := self._peak_noise()):
                summary["peak_noise"] = peak_noise
            if scenario.uses_links and not scenario.uses_traffic:
                summary |= link_figures(scenario, self._store, observed)
        if plants := self.plants.figures():
            summary["plants"] = plants
        if self._medium:
            add_air_figures(summary, self._medium)
        if self._energy and (account := self._energy.account(self._window, crash_count > 0)):
            summary |= self._energy.figures(account, listed)
        summary |= on_road
        if self.add_wire_figures:
            self.add_wire_figures(summary)
        return summary | judge(scenario, self.windows, summary, self._energy)
