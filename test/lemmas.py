"""The lemmas of the shield's proof, each held against the truth at every step of a run.

A false bound is rarely followed by a collision, since that also takes the worst braking at the
worst moment. So random runs look at the bounds themselves. docs/shield.md states the lemmas.
"""

import numpy as np

from platoon_nodes.engine.simulation import Simulation
from platoon_nodes.onboard.shield.plan import SHORTEST_LAG
from platoon_nodes.scenario.brakes import actual_brakes

_WATCHED = {
    "bound": "vehicles.shield.acceleration",
    "excess": "vehicles.shield.ahead_excess",
    "floor": "vehicles.shield.floor",
    "command": "vehicles.command",
    "demand": "world.bodies.demand",
    "next_drive": "world.bodies.drive",
    "next_brakes": "world.bodies.brakes.level",
    "drive_bound": "vehicles.shield.drive.level",
    "low": "vehicles.shield.hill.low",
    "spread": "vehicles.shield.hill.spread",
    "ahead_low": "vehicles.shield.hill.ahead_low",
    "ahead_high": "vehicles.shield.hill.ahead_high",
    "surplus": "vehicles.shield.hill.surplus",
    "by_stamps": "vehicles.shield.by_stamps",
    "lag_ahead": "vehicles.shield.ahead_lag",
    "given_up": "vehicles.shield.ahead_drive",
    "read_at": "vehicles.shield.newest.stamp_ns",
    "excess_read": "vehicles.shield.marked_excess",
    "is_told": "vehicles.shield.told.is_known",
    "told_at": "vehicles.shield.told.sent_ns",
    "told_speed": "vehicles.shield.told.speed",
    "told_braking": "vehicles.shield.told.braking",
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


def brakes_of(vehicle):
    """The two ends of the gain, the capacity, the lag and the dead time."""
    given = {key: x for key, x in (vehicle["brakes"] or {}).items() if x is not None}
    keys = {**vehicle, "gain": 1, "capacity": np.inf, **given}
    return [np.broadcast_to(keys[name], 2) for name in ("gain", "capacity", "lag", "dead_time")]


class Fleet:
    """Each vehicle's constants, from its keys."""

    def __init__(self, scenario, run):
        def column(key, absent=0.0):
            return np.array([vehicle[key] or absent for vehicle in scenario.vehicles], float)

        def of_shield(key):
            return np.array([(v["shield"] or {}).get(key) or 0.0 for v in scenario.vehicles])

        self.period = h = scenario.period
        self.lag, self.dead_time, mass = column("lag"), column("dead_time"), column("mass")
        self.drag, self.rolling = column("drag") / mass, 9.81 * column("rolling_resistance")
        self.share, self.power = column("resistance_compensation"), column("power", np.inf) / mass
        self.jerk = column("jerk_limit", 1e9)
        self.brake = np.array([-(v["acceleration_limits"] or [0])[0] for v in scenario.vehicles])
        self.margin = of_shield("margin")
        self.hears = np.array(
            [(v["shield"] or {}).get("beacon_age") is not None for v in scenario.vehicles]
        )
        self.late = np.ceil(np.round(of_shield("reaction_time") / h, 7)).astype(int)
        self.push = max([0, *(abs(x["acceleration"]) for x in scenario.document["disturbances"])])
        self.is_apart = np.array([vehicle["brakes"] is not None for vehicle in scenario.vehicles])
        least, most = np.array([brakes_of(vehicle) for vehicle in scenario.vehicles], float).T
        self.actual = np.array([*actual_brakes(scenario).values()])
        self.brake_lag, self.brake_dead_time = self.actual[2:]
        self.least_dead_time = least[3]
        self.weakest, self.hardest = least[:2], most[:2]
        self.road = scenario.road.positions, scenario.road.grades
        self.feels_slopes = np.ones(len(mass))
        if not scenario.document["leader"]["driven"]:
            self.feels_slopes[0], self.hardest[:, 0] = 0.0, (1.0, np.inf)
            self.lag[0] = self.dead_time[0] = self.drag[0] = self.rolling[0] = 0.0
            self.actual[2:, 0] = least[2:, 0] = 0.0
            self.brake[0] = max(self.brake[0], -np.nanmin(np.diff(run.speed[:, 0]), initial=0) / h)
        self.left = np.exp(-h / np.maximum(self.lag, 1e-9))
        self.brake_left = np.exp(-h / np.maximum(self.brake_lag, 1e-9))

    def resistance(self, who, speed):
        return self.drag[who] * speed * speed + self.rolling[who]

    def slope(self, who, position, speed):
        """Halfway through the period that begins."""
        grade = np.interp(position + 0.5 * self.period * speed, *self.road)
        return 9.81 * np.sin(np.arctan(grade)) * self.feels_slopes[who]

    def demands(self, who, command_at, speed, halfway, strength, slope):
        """For the drive and the brakes in a period, from the command of so many periods before."""
        is_apart, (gain, capacity) = self.is_apart[who], strength[:2, who]
        added = self.share[who] * (self.resistance(who, np.where(is_apart, speed, halfway)) + slope)

        def delayed(dead_time, shape):
            whole, part = np.divmod(np.round(dead_time[who] / self.period, 7), 1)
            newer, older = (shape(command_at(whole.astype(int) + x) + added) for x in (0, 1))
            return (1 - part) * newer + part * older

        drive = delayed(self.dead_time, lambda x: np.where(is_apart, np.maximum(x, 0), x))
        drive = np.minimum(drive, self.power[who] / np.maximum(halfway, 1e-9))
        if not np.any(is_apart):
            return drive, 0.0 * drive
        braking = delayed(self.brake_dead_time, lambda x: np.clip(gain * x, -capacity, 0))
        return drive, braking * is_apart

    def period_later(self, who, state, command_at, strength, push, position):
        """The distance, and the next state: the speed, the drive and any brakes apart from it."""
        h, (speed, *levels) = self.period, state
        slope = self.slope(who, position, speed)
        halfway = np.maximum(speed + 0.5 * h * (sum(levels) - slope), 0)
        demands = self.demands(who, command_at, speed, halfway, strength, slope)
        steady = sum(demands) + push - slope - self.resistance(who, halfway)
        free, moved, after = speed + steady * h, (speed + 0.5 * steady * h) * h, []
        lags = (self.lag[who], self.left[who]), (self.brake_lag[who], self.brake_left[who])
        for level, demand, (lag, left) in zip(levels, demands, lags, strict=True):
            fading = (level - demand) * lag
            free, moved = free + fading * (1 - left), moved + fading * (h - lag * (1 - left))
            after.append(demand + (level - demand) * left)
        stopping = 0.5 * h * speed * speed / np.maximum(speed - free, 1e-300)
        return np.where(free < 0, stopping, np.maximum(moved, 0)), (np.maximum(free, 0), *after)


def _levels(fleet, run, held):
    """The drives and the brakes at the start of each period.

    A drive is worked back from the period's end, so that a reset would show.
    """
    left = np.where(fleet.lag > 0, fleet.left, 1.0)
    drives = held["demand"] + (held["next_drive"] - held["demand"]) / left
    everyone, (gain, capacity) = np.arange(len(left)), fleet.actual[:2]
    slopes = fleet.slope(everyone, run.position, run.speed)
    first = fleet.resistance(everyone, run.speed[0]) + fleet.slope(everyone, run.position[0], 0)
    first = np.nan_to_num(fleet.share * first)
    first_braking = np.clip(gain * first, -capacity, 0) * fleet.is_apart
    brakes = np.vstack([first_braking, held["next_brakes"][:-1]])
    # The engine keeps the leader's elsewhere.
    speed, commands, steps = run.speed[:, 0], held["command"][:, 0], np.arange(len(drives))
    demands = fleet.demands(
        0,
        lambda ago: np.where(steps >= ago, commands[steps - ago], 0.0),
        speed[:-1],
        0.5 * (speed[1:] + speed[:-1]),
        fleet.actual,
        slopes[:-1, 0],
    )
    drive, braking = max(first[0], 0) if fleet.is_apart[0] else first[0], first_braking[0]
    for step, (demand, brake_demand) in enumerate(np.transpose(demands).tolist()):
        drives[step, 0], brakes[step, 0] = drive if fleet.lag[0] else 0.0, braking
        drive = demand + (drive - demand) * fleet.left[0]
        braking = brake_demand + (braking - brake_demand) * fleet.brake_left[0]
    return drives, brakes


def _least_gaps(fleet, run, commands, levels, steps, own, ahead):
    """From the true state at each step, if the one ahead brakes fully and the own plan is kept.

    Both have the worst strength in their ranges, and the own commands are as late as they may be.
    Lags and dead times are this run's. That ahead counts only for a shield that hears beacons.
    """
    gap = least = run.column("gap")[steps, own]
    behind, before = ([x[steps, who] for x in (run.speed, *levels)] for who in (own, ahead))
    newest, fall, offset = commands[steps, own], fleet.jerk[own] * fleet.period, 0
    full, late = (-fleet.brake[own], -fleet.brake[ahead]), fleet.late[own]

    def given(who, step):
        return np.where(step >= 0, commands[np.clip(step, 0, steps), who], 0.0)

    def own_command(ago):
        since = offset - ago - late
        planned = np.maximum(newest - since * fall, full[0])
        return np.where(since <= 0, given(own, steps + since), planned)

    def command_ahead(ago):
        is_given = fleet.hears[own] & (offset <= ago)
        return np.where(is_given, given(ahead, steps + offset - ago), full[1])

    here, there = run.position[steps, own], run.position[steps, ahead]
    while offset * fleet.period < 1 or behind[0].any():
        come, behind = fleet.period_later(own, behind, own_command, fleet.weakest, fleet.push, here)
        gone, before = fleet.period_later(
            ahead, before, command_ahead, fleet.hardest, -fleet.push, there
        )
        gap, offset, here, there = gap + gone - come, offset + 1, here + come, there + gone
        least = np.minimum(least, gap)
    return least


def _false_facts(fleet, run, held, levels, steps, own, ahead):
    """By how much the speed and the brakes ahead belie a beacon, at the end of their dead time."""
    h, is_told = fleet.period, held["is_told"][steps, own] > 0
    hold = np.floor(np.round(fleet.least_dead_time[ahead] / h, 7))
    then = np.rint(np.where(is_told, held["told_at"][steps, own], 0) * 1e-9 / h + hold).astype(int)
    is_told, then = is_told & (then < len(levels[0])), then.clip(0, len(levels[0]) - 1)
    told = held["told_speed"][steps, own]
    climb = np.maximum(held["ahead_high"], 0)[steps, own]
    # On a hill, an old beacon is no longer used.
    is_told &= ~held["ahead_high"].any() | (steps * h - held["told_at"][steps, own] * 1e-9 < 0.5)
    earlier = (
        told
        + (np.minimum(fleet.hardest[0] * fleet.brake, fleet.hardest[1])[ahead] + climb) * hold * h
    )
    told = told - (fleet.push + climb + fleet.resistance(ahead, earlier)) * hold * h
    level = np.where(fleet.is_apart[ahead], levels[1][then, ahead], levels[0][then, ahead])
    braking = -level * (fleet.brake_lag[ahead] > 0) - held["told_braking"][steps, own]
    is_told &= np.isfinite(run.speed[then, ahead])  # it is still on the road
    return np.where(is_told, np.maximum(told - run.speed[then, ahead], braking), 0.0)


def _reading_steps(scenario, steps, own):
    """When each radar took the newest reading that it has reported, from its keys."""
    radars, h = [vehicle["radar"] or {} for vehicle in scenario.vehicles], scenario.period
    interval = np.array([max(1 / (x.get("rate") or np.inf), h) for x in radars])[own]
    late = np.ceil(np.round([x.get("latency", 0) / h for x in radars], 7))[own]
    due = np.floor(np.round(np.maximum(steps - late, 0) * h / interval, 7)) * interval
    return np.ceil(np.round(due / h, 7)).astype(int)


def _entry_steps(aheads):
    """For each step and vehicle, the step since which it has had any vehicle ahead."""
    return np.maximum.accumulate(np.isnan(aheads) * np.arange(1, len(aheads) + 1)[:, None])


def broken_lemmas(scenario, run, held):
    """By name, the first step and vehicle at which each lemma is false, and by how much."""
    fleet = Fleet(scenario, run)
    drives, brakes = levels = _levels(fleet, run, held)
    aheads = np.arange(-1.0, scenario.count) + 0 * held["bound"]
    aheads = run.column("ahead")[:-1] if "ahead" in run.fields else aheads
    is_shielded = np.array([vehicle["shield"] is not None for vehicle in scenario.vehicles])
    steps, own = np.nonzero((aheads >= 0) & is_shielded)
    ahead = aheads[steps, own].astype(int)
    # The period in which the leader leaves has no end in the trace.
    steps, own, ahead = (x[np.isfinite(drives[steps, ahead])] for x in (steps, own, ahead))
    # Until a late radar shows another vehicle, what the shield claims is of the one before.
    taken = np.maximum(_reading_steps(scenario, steps, own), _entry_steps(aheads)[steps, own])
    is_shown = aheads[taken, own] == ahead
    doubt = np.where(ahead == 0, _LEADERS_DRIVE, 0.0)

    is_apart, drive = fleet.is_apart[own], drives[steps, own]
    acceleration = np.where(is_apart, brakes[steps, own], drive) - fleet.rolling[own] + fleet.push
    slope = fleet.slope(own, run.position[steps, own], 0)
    acceleration = acceleration - held["surplus"][steps, own]
    low, spread = held["low"][steps, own], held["spread"][steps, own]
    demand = (
        fleet.brake[ahead]
        - (fleet.share * fleet.feels_slopes)[ahead] * held["ahead_low"][steps, own]
    )
    hardest = np.minimum(fleet.hardest[0][ahead] * demand, fleet.hardest[1][ahead])
    braking = -hardest + (fleet.share * fleet.rolling * ~fleet.is_apart)[ahead]
    is_smooth = held["lag_ahead"][steps, own] > SHORTEST_LAG
    # A drive that fades sooner than the shield takes it to counts for that much less.
    lasting = np.minimum(fleet.lag[ahead] / held["lag_ahead"][steps, own], 1)
    # By stamps, the bound on the drive ahead is for the instant of the radar's reading.
    by_stamps = held["by_stamps"][steps, own] > 0
    read_at = np.nan_to_num(held["read_at"][steps, own].clip(0), posinf=0)  # it has no reading yet
    read_at = np.rint(read_at * 1e-9 / fleet.period).astype(int)
    read = np.where(by_stamps, read_at, steps)
    claimed = np.where(by_stamps, held["excess_read"][steps, own], held["excess"][steps, own])
    claimed = claimed - held["given_up"][steps, own]
    excess = np.where(is_smooth, lasting * drives[read, ahead] + brakes[read, ahead] - braking, 0.0)
    # Of a vehicle that stands, the proof claims only that it is not expected to move off.
    standing = (
        hardest
        + fleet.push
        + fleet.rolling[ahead]
        + held["ahead_low"][steps, own] * fleet.feels_slopes[ahead]
    )
    excess = np.where(run.speed[read, ahead] > 0, excess, standing)
    least = _least_gaps(fleet, run, held["command"], levels, steps, own, ahead)
    faults = {
        "slope": np.maximum(low - slope, slope - low - spread),
        "own acceleration": (acceleration - low - held["bound"][steps, own])
        * (fleet.brake_lag[own] > 0),
        "own drive": (drive - held["drive_bound"][steps, own]) * is_apart * (fleet.lag[own] > 0),
        "beacon": _false_facts(fleet, run, held, levels, steps, own, ahead) * is_shown - doubt,
        "drive ahead": np.where(is_shown, claimed - excess - doubt, 0.0),
        "floor": fleet.margin[own] - held["floor"][steps, own],
        "plan": fleet.margin[own] - least - 10 * doubt,
    }
    firsts = {name: np.flatnonzero(~(by <= _ROUNDING))[:1] for name, by in faults.items()}
    return {
        name: (int(steps[at]), int(own[at]), float(faults[name][at]))
        for name, found in firsts.items()
        for at in found
    }
