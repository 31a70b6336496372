"""The clock by which a bag's commands and speeds are timed.

A recorder goes by the wall's clock, and a simulated vehicle by its simulator's, which may run at
any pace. Only the vehicle's own seconds give its lag.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from platoon_nodes.analysis.identification.drive import Signal
from platoon_nodes.tables.bag import list_topics
from platoon_nodes.tables.choices import choose, find_column
from platoon_nodes.tables.reader import read_table
from platoon_nodes.tables.table import Table

_STAMPS_APART = 0.25  # s, from which two topics' stamps may come from different clocks
_OTHER_PACE = 0.01  # of the recording's length: what a clock must gain or lose to be another


def on_one_clock(commands: Table, speeds: Table) -> tuple[Table, Table]:
    """Stamps if both topics have them, and else the times of recording, at a simulator's pace."""
    stamps = [_clock(table, "stamp") for table in (commands, speeds) if _is_stamped(table)]
    own_pace = [clock for clock in stamps if _has_own_pace(clock)]
    if len(own_pace) < 2 and (simulated := next(_simulators(speeds, own_pace), None)):
        return _retimed(commands, simulated), _retimed(speeds, simulated)
    if len(stamps) == 2:
        first, second = stamps
        late = np.interp(second.times, first.times, first.values) - second.values
        if (apart := abs(np.median(late))) > _STAMPS_APART:
            raise speeds.error(
                f"by the recorder's clock, the two topics' stamps are {apart:.3g} s apart, which "
                "would pass for dead time; set `time` to 'stamp' or 'recorded'"
            )
    time = "stamp" if len(stamps) == 2 else "recorded"
    return choose(commands, None, time, None), choose(speeds, None, time, None)


def _is_stamped(table: Table) -> bool:
    return table.columns[0].label.text == "stamp"


def _clock(table: Table, name: str) -> Signal:
    """What a topic's clock said, against when that was recorded."""
    return Signal(*(table.numbers(find_column(table, n, "time"))[0] for n in ("recorded", name)))


def _has_own_pace(clock: Signal) -> bool:
    """Medians over tenths of the bag, so that a few late messages do not count."""
    tenths = np.array_split(clock.values - clock.times, min(10, len(clock.times)))
    gained = np.ptp([np.median(tenth) for tenth in tenths])
    return bool(np.ptp(clock.values) > 0 and gained > _OTHER_PACE * np.ptp(clock.times))


def _simulators(speeds: Table, stamps: list[Signal]) -> Iterator[Signal]:
    yield from stamps
    for topic in list_topics(speeds.path):
        if topic.type == "rosgraph_msgs/msg/Clock":
            clock = _clock(read_table(speeds.path, topic.name), "clock")
            if _has_own_pace(clock):
                yield clock


def _retimed(table: Table, clock: Signal) -> Table:
    """With the simulator's time as its clock. Rows from outside that clock's span have none."""
    recorded = find_column(table, "recorded", "time")
    times = np.interp(table.numbers(recorded)[0], clock.times, clock.values, np.nan, np.nan)
    column = replace(recorded, cells=[f"{time:.6f}" for time in times])
    pace = np.ptp(clock.values) / np.ptp(clock.times)
    note = (
        f"times of recording are turned into a simulator's, which ran at {pace:.3g} times that pace"
    )
    columns = [column if other is recorded else other for other in table.columns]
    return replace(table, columns=columns, clock=column, notes=[*table.notes, note])
