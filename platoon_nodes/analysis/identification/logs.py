"""The commands and the speeds in a table, a bag or a run."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from platoon_nodes.analysis.identification.bag_clock import on_one_clock
from platoon_nodes.analysis.identification.drive import Drive, Signal
from platoon_nodes.core.errors import InputError
from platoon_nodes.results.run import Run
from platoon_nodes.tables.bag import Topic, is_bag, list_topics, topic_listing
from platoon_nodes.tables.choices import Name, Where, conditions, find_column
from platoon_nodes.tables.clocks import find_timeline, time_columns
from platoon_nodes.tables.reader import read_table
from platoon_nodes.tables.senders import check_one_source, is_named_as_source
from platoon_nodes.tables.table import Column, Table
from platoon_nodes.tables.timeline import describe_steps, ordered_rows
from platoon_nodes.tables.units import (
    METRE_PER_SECOND,
    METRE_PER_SECOND_SQUARED,
    Quantity,
    find_unit,
    split_words,
)

_SI = {Quantity.ACCELERATION: METRE_PER_SECOND_SQUARED, Quantity.SPEED: METRE_PER_SECOND}
_COMMAND_WORDS = frozenset(
    "cmd command commanded commands demand demanded desired des request requested req target "
    "setpoint sp set ref reference input u soll".split()
)
_STEERING_WORDS = frozenset({"steer", "lateral", "angle", "curvature"})


@dataclass(frozen=True)
class LogOptions:
    """What the user says of a log. Each is an option of `platoon identify`."""

    command: Name | None = None
    speed: Name | None = None
    command_log: Path | None = None
    unit: str | None = None
    command_unit: str | None = None
    time: Name | None = None
    where: Where = None
    vehicle: int | None = None


def from_run(run: Run, options: LogOptions) -> Drive:
    """The commands and speeds of one vehicle of a run."""
    source = str(run.folder or "the run")
    for name, value in vars(options).items():
        if name != "vehicle" and value not in (None, (), []):
            raise InputError(f"{source}: is a run, so `{name}` does not apply; set only `vehicle`")
    if run.stride > 1:
        raise InputError(f"{source}: its trace is thinned, and lacks commands; run fewer vehicles")
    blocks, count = run.document.get("vehicles") or {}, run.speed.shape[1]
    plants = [int(index) for index, keys in blocks.items() if keys.get("external") == "plant"]
    is_test_drive = count == 2 and run.document["leader"].get("driven")
    choices = plants or ([0] if is_test_drive else list(range(1, count)))
    vehicle = choices[0] if options.vehicle is None and len(choices) == 1 else options.vehicle
    if vehicle is None or vehicle >= count:
        which = ", ".join(map(str, plants)) if len(plants) > 1 else f"0 to {count - 1}"
        raise InputError(f"{source}: set `vehicle` to one of {which}")
    known = np.isfinite(run.speed[:, vehicle] + run.command[:, vehicle])
    command, speed = (Signal(run.time, v[:, vehicle])[known] for v in (run.command, run.speed))
    is_real = vehicle in plants
    note = f"vehicle {vehicle} of a run, " + (
        "an outside plant; the dead time includes the way to it and back"
        if is_real
        else "which was simulated"
    )
    return Drive(source, command, speed, "acceleration", True, [note])


def from_file(path: Path, options: LogOptions) -> Drive:
    """The commands and speeds in a table or a bag."""
    for_commands, for_speeds = _tables(path, options)
    if for_commands.is_bag and for_speeds.is_bag and not for_commands.clock:
        for_commands, for_speeds = on_one_clock(for_commands, for_speeds)
    command = for_commands.chosen or _command_column(for_commands, for_speeds)
    speed = for_speeds.chosen or _speed_column(for_speeds, command)
    if command is speed:
        raise for_speeds.error(f"{speed} cannot be both `command` and `speed`")
    quantity = _commanded(for_commands, command, options.command_unit)
    commands, command_notes, command_is_stated = _signal(
        for_commands, command, quantity, options.command_unit, "command"
    )
    speeds, speed_notes, speed_is_stated = _signal(
        for_speeds, speed, Quantity.SPEED, options.unit, "speed"
    )
    if commands.times[0] > speeds.times[-1] or speeds.times[0] > commands.times[-1]:
        raise for_speeds.error("the commands and the speeds share no time; are they on one clock?")
    origin = min(commands.times[0], speeds.times[0])
    commands, speeds = (Signal(np.round(s.times - origin, 6), s.values) for s in (commands, speeds))
    notes = list(dict.fromkeys([*command_notes, *speed_notes]))
    commanded = quantity.name.lower() if quantity else None
    has_units = command_is_stated and speed_is_stated
    return Drive(str(path), commands, speeds, commanded, has_units, notes, not for_commands.is_bag)


def _tables(path: Path, options: LogOptions) -> tuple[Table, Table]:
    """The table that holds the commands, and the one that holds the speeds."""
    where = conditions(options.where)
    if options.vehicle is not None and not is_bag(path):
        where["vehicle"] = str(options.vehicle)
    places = [(options.command_log or path, options.command), (path, options.speed)]
    if places[0][0] == path and not is_bag(path) and "!" not in f"{options.command}{options.speed}":
        table = read_table(path, time=options.time, where=where)
        first, second = (
            table if name is None else replace(table, chosen=find_column(table, name, key))
            for name, key in ((options.command, "command"), (options.speed, "speed"))
        )
        return first, second
    first, second = (
        read_table(file, name or _topic(file, key, options.vehicle), time=options.time, where=where)
        for (file, name), key in zip(places, ("command", "speed"), strict=True)
    )
    return first, second


def _topic(path: Path, key: str, vehicle: int | None) -> str | None:
    if not is_bag(path):
        return None
    topics = list_topics(path)
    found = [
        topic
        for topic in topics
        if (_is_command(topic) if key == "command" else _is_speed(topic))
        and (vehicle is None or f"/vehicle_{vehicle}/" in topic.name)
    ]
    if len(found) != 1:
        raise InputError(
            f"{path}: set `{key}` to the topic that holds the {key}, as TOPIC or TOPIC:FIELD: "
            f"{topic_listing(found or topics)}"
        )
    return found[0].name


def _is_command(topic: Topic) -> bool:
    words = {*split_words(topic.name)} - {"target"}  # which is the radar, among our own topics
    is_named = bool(words & _COMMAND_WORDS) or "Ackermann" in topic.type
    return is_named and bool(topic.quantities & {*_SI})


def _is_speed(topic: Topic) -> bool:
    is_radar_or_beacon = topic.name.endswith("/target") or "JointTrajectory" in topic.type
    return Quantity.SPEED in topic.quantities and not (_is_command(topic) or is_radar_or_beacon)


def _candidates(table: Table, *quantities: Quantity | None) -> list[Column]:
    """Also named columns whose numbers cannot be read, so that no other takes their place."""
    clocks = time_columns(table)
    return [
        column
        for column in table.columns
        if column.quantity in quantities
        and (column.has_values or _has_faulty_numbers(column))
        and column not in clocks
        and not (is_named_as_source(column) or column.label.has(_STEERING_WORDS))
    ]


def _has_faulty_numbers(column: Column) -> bool:
    is_named = column.quantity is not None or column.label.has(_COMMAND_WORDS)
    return is_named and any(re.match(r"\W*\d", cell) for cell in column.examples)


def _command_column(table: Table, for_speeds: Table) -> Column:
    """An acceleration that is not named as a command may be a measured one."""
    if table.lines is not for_speeds.lines:  # a topic or a file of its own
        found = _candidates(table, *_SI) or _candidates(table, None)
    else:
        found = [c for c in _candidates(table, *_SI, None) if c.label.has(_COMMAND_WORDS)]
    changing = [column for column in found if len(set(column.cells) - {""}) > 1]
    return table.only(changing or found, "the command", "command")


def _speed_column(table: Table, command: Column) -> Column:
    named, unnamed = (
        [
            c
            for c in _candidates(table, kind)
            if c is not command and not c.label.has(_COMMAND_WORDS)
        ]
        for kind in (Quantity.SPEED, None)
    )
    return table.only(named or unnamed, "the speed", "speed")


def _commanded(table: Table, column: Column, unit: str | None) -> Quantity | None:
    given = find_unit(unit or "")
    if unit and not (given and given.quantity in _SI):
        raise table.error(f"`command_unit` is {unit!r}; expected one such as m/s², g, m/s or km/h")
    stated = table.numbers(column)[1] or given
    quantity = stated.quantity if stated else column.quantity
    if stated and quantity not in _SI:
        raise table.error(f"{column} is in {stated.name}; a command is an acceleration or a speed")
    if stated and given and stated != given:
        raise table.error(f"{column} is in {stated.name}, but `command_unit` says {given.name}")
    if quantity is None and column.label.has(frozenset({"a", "ax", "acc"})):
        return Quantity.ACCELERATION
    return quantity if quantity in _SI else None


def _signal(
    table: Table, column: Column, quantity: Quantity | None, unit: str | None, what: str
) -> tuple[Signal, list[str], bool]:
    """Also how it was read, and whether the file or the user gave its unit."""
    check_one_source(table, column)
    values, stated = table.numbers(column)
    description = f"{column}, taken to be in SI"
    key = "unit" if what == "speed" else "command_unit"
    if quantity and (stated or unit):
        values, description = table.measure(column, quantity, unit)
        description = description.replace("`unit`", f"`{key}`")
    elif column.label.bracketed:
        raise table.error(f"what {column} has in brackets is no known unit; set `{key}`")
    else:
        assumed = _SI[quantity or Quantity.ACCELERATION]
        table.check_unit(column, assumed.quantity, assumed, said=False)
    timeline = find_timeline(table, column)
    rows, _ = ordered_rows(table, timeline, values[:, None], keep_last=True)
    if len(rows) < 2:
        raise table.error(f"{column} has a value at only one time")
    steps = describe_steps(timeline.elapsed(rows))
    notes = [*table.notes, f"{what}: {description}; against {timeline.description}; {steps}"]
    return Signal(timeline.seconds[rows], values[rows]), notes, bool(stated or unit)


def between(drive: Drive, start: float | None, end: float | None) -> Drive:
    """The drive with only the speeds from `start` to `end`. Earlier commands still act."""
    times = drive.speed.times
    kept = (times >= (start or 0)) & (times <= (np.inf if end is None else end))
    if kept.sum() < 2:
        span = f", which runs from {times[0]:g} to {times[-1]:g} s" if len(times) else ""
        raise InputError(f"{drive.source}: `start` and `end` leave nothing of the log{span}")
    return replace(drive, speed=drive.speed[kept])
