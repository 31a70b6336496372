"""The lemmas of the shield's proof, each held against the truth at every step of a run.

A false bound is rarely followed by a collision, since that also takes the worst braking at the
worst moment. So random runs look at the bounds themselves. docs/shield.md states the lemmas.
"""

import numpy as np

from platoon_nodes.engine.simulation import Simulation

_WATCHED = {
    "bound": "vehicles.shield.acceleration",
    "excess": "vehicles.shield.ahead_excess",
    "floor": "vehicles.shield.floor",
    "command": "vehicles.command",
    "demand": "world.bodies.demand",
    "next_drive": "world.bodies.drive",
}
_ROUNDING = 1e-6
_LEADERS_DRIVE = 2e-3  # m/s², by which the drive that is followed here may be off


def watched(scenario, *, compiled=True):
    """A run, and what the shields and the bodies held after each of its steps."""
    rows = {name: [] for name in _WATCHED}
    simulation = Simulation(scenario, compiled=compiled, is_watched=True)
    for step in range(scenario.steps):
        simulation.advance(step + 1)
        for name, column in _WATCHED.items():
            rows[name].append(simulation.memory.store.read(column))
    simulation.advance(scenario.steps + 1)
    return simulation.finish("completed"), {name: np.array(found) for name, found in rows.items()}


class Fleet:
    """Each vehicle's constants, from its keys."""

    def __init__(self, scenario, run):
        def column(key, absent=0.0):
            return np.array([vehicle[key] or absent for vehicle in scenario.vehicles], float)

        self.period = h = scenario.period
        self.lag, self.dead_time, mass = column("lag"), column("dead_time"), column("mass")
        self.drag, self.rolling = column("drag") / mass, 9.81 * column("rolling_resistance")
        self.share, self.power = column("resistance_compensation"), column("power", np.inf) / mass
        self.jerk = column("jerk_limit", 1e9)
        self.brake = np.array([-(v["acceleration_limits"] or [0])[0] for v in scenario.vehicles])
        self.margin = np.array([(v["shield"] or {}).get("margin", 0) for v in scenario.vehicles])
        self.push = max([0, *(abs(x["acceleration"]) for x in scenario.document["disturbances"])])
        if not scenario.document["leader"]["driven"]:
            self.lag[0] = self.dead_time[0] = self.drag[0] = self.rolling[0] = 0.0
            self.brake[0] = max(self.brake[0], -np.nanmin(np.diff(run.speed[:, 0]), initial=0) / h)
        self.left = np.exp(-h / np.maximum(self.lag, 1e-9))

    def resistance(self, who, speed):
        return self.drag[who] * speed * speed + self.rolling[who]

    def delayed(self, who, command_at):
        """What leaves the dead time in a period, from the command of so many periods before."""
        whole, part = np.divmod(np.round(self.dead_time[who] / self.period, 7), 1)
        return (1 - part) * command_at(whole.astype(int)) + part * command_at(whole.astype(int) + 1)

    def period_later(self, who, speed, drive, demand, push):
        """The distance, the speed and the drive."""
        h, lag, left = self.period, self.lag[who], self.left[who]
        held_back = self.resistance(who, np.maximum(speed + 0.5 * h * drive, 0))
        demand = demand + self.share[who] * held_back
        steady, fading = demand + push - held_back, (drive - demand) * lag
        free = speed + steady * h + fading * (1 - left)
        moved = (speed + 0.5 * steady * h) * h + fading * (h - lag * (1 - left))
        stopping = 0.5 * h * speed * speed / np.maximum(speed - free, 1e-300)
        moved = np.where(free < 0, stopping, np.maximum(moved, 0))
        return moved, np.maximum(free, 0), demand + (drive - demand) * left


def _drives(fleet, run, held):
    """At the start of each period, worked back from its end, so that a reset would show."""
    left = np.where(fleet.lag > 0, fleet.left, 1.0)
    drives = held["demand"] + (held["next_drive"] - held["demand"]) / left
    # The engine keeps the leader's drive elsewhere.
    speed, commands, steps = run.speed[:, 0], held["command"][:, 0], np.arange(len(drives))
    halfway = 0.5 * (speed[1:] + speed[:-1])
    demands = fleet.delayed(0, lambda ago: np.where(steps >= ago, commands[steps - ago], 0.0))
    demands += fleet.share[0] * fleet.resistance(0, halfway)
    drive = fleet.share[0] * fleet.resistance(0, speed[0])
    for step, demand in enumerate(np.minimum(demands, fleet.power[0] / np.maximum(halfway, 1e-9))):
        drives[step, 0] = drive if fleet.lag[0] else 0.0
        drive = demand + (drive - demand) * fleet.left[0]
    return drives


def _least_gaps(fleet, run, commands, drives, steps, own, ahead):
    """From the true state at each step, if the one ahead brakes fully and the own plan is kept."""
    gap = least = run.column("gap")[steps, own]
    behind = run.speed[steps, own], drives[steps, own]
    before = run.speed[steps, ahead], drives[steps, ahead]
    newest, fall, offset = commands[steps, own], fleet.jerk[own] * fleet.period, 0

    def command_at(ago):
        given = steps + offset - ago
        past = np.where(given >= 0, commands[np.clip(given, 0, steps), own], 0.0)
        planned = np.maximum(newest - (offset - ago) * fall, -fleet.brake[own])
        return np.where(given <= steps, past, planned)

    while offset * fleet.period < 1 or behind[0].any():
        come, *behind = fleet.period_later(own, *behind, fleet.delayed(own, command_at), fleet.push)
        gone, *before = fleet.period_later(ahead, *before, -fleet.brake[ahead], -fleet.push)
        gap, offset = gap + gone - come, offset + 1
        least = np.minimum(least, gap)
    return least


def broken_lemmas(scenario, run, held):
    """By name, the first step and vehicle at which each lemma is false, and by how much."""
    fleet = Fleet(scenario, run)
    drives = _drives(fleet, run, held)
    aheads = np.arange(-1.0, scenario.count) + 0 * held["bound"]
    aheads = run.column("ahead")[:-1] if "ahead" in run.fields else aheads
    is_shielded = np.array([vehicle["shield"] is not None for vehicle in scenario.vehicles])
    steps, own = np.nonzero((aheads >= 0) & is_shielded)
    ahead = aheads[steps, own].astype(int)
    # The period in which the leader leaves has no end in the trace.
    steps, own, ahead = (x[np.isfinite(drives[steps, ahead])] for x in (steps, own, ahead))
    doubt = np.where(ahead == 0, _LEADERS_DRIVE, 0.0)

    acceleration = drives[steps, own] - fleet.rolling[own] + fleet.push
    braking = -fleet.brake[ahead] + fleet.share[ahead] * fleet.rolling[ahead]
    excess = np.where(fleet.lag[ahead] > 0, drives[steps, ahead] - braking, 0.0)
    # Of a vehicle that stands, the proof claims only that it is not expected to move off.
    standing = fleet.brake[ahead] + fleet.push + fleet.rolling[ahead]
    excess = np.where(run.speed[steps, ahead] > 0, excess, standing)
    least = _least_gaps(fleet, run, held["command"], drives, steps, own, ahead)
    faults = {
        "own acceleration": (acceleration - held["bound"][steps, own]) * (fleet.lag[own] > 0),
        "drive ahead": held["excess"][steps, own] - excess - doubt,
        "floor": fleet.margin[own] - held["floor"][steps, own],
        "plan": fleet.margin[own] - least - 10 * doubt,
    }
    firsts = {name: np.flatnonzero(~(by <= _ROUNDING))[:1] for name, by in faults.items()}
    return {
        name: (int(steps[at]), int(own[at]), float(faults[name][at]))
        for name, found in firsts.items()
        for at in found
    }
