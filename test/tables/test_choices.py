"""Which column is the clock, and whose rows are read: `time`, `where`, and the questions."""

import random

import numpy as np
import pytest
from support import few

import platoon_nodes
from platoon_nodes.core.errors import InputError
from platoon_nodes.tables.describe import describe

RAMP = [10, 10.2, 10.4, 10.6, 10.8, 11, 11, 11, 11, 11, 11]
KMH = [36, 36, 54, 54, 72, 72]


def table(header, rows, separator=","):
    return "".join(f"{line}\n" for line in [header] if line) + "".join(
        separator.join(map(str, row)) + "\n" for row in rows
    )


def obd(other, values, step):
    clocks = [f"03-Mar-2024 09:00:{step * n:02d}.250" for n in range(6)]
    return table(f"Device Time,{other},Speed (OBD)(km/h)", zip(clocks, values, KMH, strict=True))


COUNTER_FIRST = table("", ((n + 1, f"{1700000000 + n / 10:.1f}", v) for n, v in enumerate(RAMP)))
ECHO = table("", ((1700000000 + n // 5, n % 5 * 200_000_000, "base", 0.5, 0.0) for n in range(15)))
GPS_WEEK = table(
    "Index,GPS time,Lat,SoG",
    ((n, f"2200:{1000 + n:06d}.000", 50.25, v) for n, v in enumerate(RAMP)),
)
SUMO = table(
    "timestep_time;vehicle_id;vehicle_pos;vehicle_speed",
    ((f"{n}.00", "car0", 5 + 10 * n, "10.00") for n in range(5)),
    ";",
)
SPLICED = table(
    "time,vehicle_id,speed (m/s)", ((n, "ab"[n // 4], [14, 2][n // 4]) for n in range(8))
)
TWO_CARS = table("time;id;speed", ((n // 2, f"car{n % 2}", 10 - n % 2 * 2) for n in range(10)), ";")
RUN_TIME = "time (s),engine run time (s),v (m/s)\n0,100,1\n1,160,1\n2,220,1\n"
DAMAGED = table(
    "time,uptime (s),v (m/s)", zip([0, 0.1, "#DIV/0!", 0.3, 0.4], range(5), [10] * 5, strict=True)
)
SI = {"unit": "m/s"}


def clocks(*cells, name="time"):
    return table(f"{name},speed (km/h)", ((cell, 36) for cell in cells))


@pytest.mark.parametrize(
    ("text", "options", "duration", "distance"),
    [
        (obd("Fuel flow rate/minute(cc/min)", [20, 24, 31, 38, 44, 50], 2), {}, 10, 150),
        (obd("Run time since engine start(s)", [100, 101, 101, 103, 104, 105], 1), {}, 5, 75),
        (COUNTER_FIRST, {"column": 3, "time": 2, **SI}, 1, 10.75),
        (clocks("100058.00", "100059.00", "100100.00", "100101.00", "100102.00"), {}, 4, 40),
        (clocks(235958, 235959, "000000", "000001"), {}, 3, 30),
        (clocks(100000, 100001, 100130), {"time": "time (hhmmss)"}, 90, 900),
        (clocks(100000, 100001, 100130), {"time": "time (s)"}, 130, 1300),
        (clocks("3\xa0Mar\xa02024\xa01:00:00\u202fPM", "3 Mar 2024 13:00:02"), {}, 2, 20),
        (clocks(0, 10, 50, 100, 150), {}, 150, 1500),
        (clocks(0, 500, 1500), {"time": "time (ms)"}, 1.5, 15),
        (clocks(3, 4, name="tick"), {"time": "tick"}, 1, 10),
        ("7,0\n7,500\n", {"time": "2 (ms)", **SI}, 0.5, 3.5),
        (ECHO, {"column": 4, **SI}, 2.8, 1.4),
        (GPS_WEEK, {"column": "SoG", **SI}, 10, 107.5),
        (SUMO, {}, 4, 40),
        (RUN_TIME, {"time": "time (s)"}, 2, 2),
        (DAMAGED.replace("uptime (s)", "uptime (0.1 s)"), {}, 0.4, 4),
        (DAMAGED, {"time": "uptime"}, 4, 40),
        (RUN_TIME, {"time": "engine"}, 120, 120),
        (SPLICED, {"where": "vehicle_id=a"}, 3, 42),
        (SPLICED, {"where": {"Vehicle ID": "B"}}, 3, 6),
        (SPLICED, {"where": ["vehicle_id=*"]}, 7, 56),
        (TWO_CARS, {"where": "id=car0", **SI}, 4, 40),
        (TWO_CARS, {"where": "2 = car1", **SI}, 4, 32),
        ("t,car,v (m/s)\n0,1.0,5\n0,2.0,6\n1,1.0,5\n1,2.0,6\n", {"where": {"car": 2}}, 1, 6),
        ("id,t,v (m/s)\n1,0,5\n2,1,5\n3,2,5\n", {}, 2, 10),
    ],
)
def test_right_values(write, text, options, duration, distance):
    found = describe(write(text), **options)
    assert (found["duration"], found["distance"]) == pytest.approx((duration, distance))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (COUNTER_FIRST, {"column": 3, **SI}, "set `time` to one of 1, 2$"),
        (RUN_TIME, {}, r"disagree; set `time` to one of 'time \(s\)', 'engine run time \(s\)'"),
        (
            "clock,hours (h),v (m/s)\n"
            + "".join(f"10:00:0{s},{n},1\n" for n, s in enumerate([0, 2, 4, 3, 6, 8])),
            {},
            "disagree",
        ),
        (clocks(100000, 100001, 100130), {}, r"'time \(s\)' or 'time \(hhmmss\)'"),
        (DAMAGED, {}, r"line 4.*#DIV/0!.*if column 2 'uptime \(s\)' is the clock, set `time`"),
        (obd("Engine hours (h)", range(6), 1).replace("09:00:02.250", "?"), {}, "line 4.*Device"),
        (obd("run time (s)", [0, 1, 1, 3, 4, 5], 1).replace("09:00:02.250", "?"), {}, "Device"),
        (clocks(100000, 100070), {"time": "time (hhmmss)"}, "line 3.*hhmmss"),
        (RUN_TIME, {"time": "time (ms)"}, "is in s, but `time` says ms"),
        (RUN_TIME, {"time": "clock"}, "no column 'clock'; set `time` to one of"),
        (RUN_TIME, {"time": "v"}, "is the speed"),
        (SPLICED, {}, r"names 2 .*'a' \(4 rows\), 'b' \(4 rows\).*'vehicle_id=a'"),
        (TWO_CARS, SI, "'car0'.*'car1'"),
        (SPLICED, {"where": "vehicle_id=c"}, "no row has 'c'.*'a'.*'b'"),
        (SPLICED, {"where": "driver=a"}, "no column 'driver'; set `where`.*'vehicle_id'"),
        (SPLICED, {"where": "a"}, "COLUMN=VALUE"),
        (SPLICED, {"where": ["vehicle_id=a", "vehicle_id=b"]}, "two values"),
    ],
)
def test_questions(write, text, options, message):
    with pytest.raises(InputError, match=message):
        describe(write(text), **options)


def two_senders(offset, lost):
    rows = [(n / 10, "aa01", n, 12) for n in range(20)]
    rows += [(n / 10 + offset, "bb02", 40 + n, 30) for n in range(20) if n not in lost]
    return sorted(rows)


@pytest.mark.parametrize(("offset", "lost"), [(0.01, ()), (0.035, (4, 5, 6, 16))])
@pytest.mark.parametrize("has_numbers", [False, True])
def test_each_sender_has_its_own_loss(write, offset, lost, has_numbers):
    rows = two_senders(offset, lost)
    text = table("rx_time (s),OBUID,msgCnt,latency (ms)", ((f"{t:.3f}", *r) for t, *r in rows))
    if not has_numbers:
        text = table("lat,timediff,OBUID", ((5, f"0:10:{t:09.6f}", who) for t, who, *_ in rows))
    with pytest.raises(InputError, match=r"'aa01' \(20 rows\), 'bb02'"):
        describe(write(text))
    assert describe(write(text), where="OBUID=aa01")["loss"] == 0
    assert describe(write(text), where="OBUID=bb02")["loss"] == len(lost) / 20


def test_two_sequence_numbers_that_differ(write):
    with pytest.raises(InputError, match="'seq', 'msgCnt' could each"):
        describe(write("seq,msgCnt,delay_ms\n1,7,5\n2,9,5\n3,10,5\n"))


def test_a_disturbance_of_one_vehicle_or_column(write):
    path = write("time,vehicle,force (N),slope force (N)\n0,1,5,1\n0,2,7,2\n1,1,0,1\n1,2,0,2\n")
    with pytest.raises(InputError, match="names 2"):
        describe(path)
    assert describe(path, where="vehicle=2")["peak"] == 7
    assert describe(path, where="vehicle=2", column="slope")["peak"] == 2


@pytest.mark.parametrize("where", [{"car": 2}, "car=2", ["car=2"]])
def test_every_block_that_names_a_file_takes_the_choices(write, tmp_path, where):
    rows = [(t, 60 * t, car, 10 * car, car / 10, 100 * car) for t in range(4) for car in (1, 2)]
    path = write(table("t (s),uptime (s),car,v (m/s),push (m/s2),delay (ms)", rows))
    file = {"path": str(path), "time": "t", "where": where}
    scenario = {
        "platoon": {"count": 1},
        "leader": {"type": "file", **file},
        "disturbances": [{"type": "file", "column": "push", **file}],
        "network": {"trace": {"column": "delay", **file}},
    }
    run = platoon_nodes.run(scenario, engine="batch", out=tmp_path / "run")
    assert run.time[-1] == 3 and set(run.speed[:, 0]) == {20}
    assert run.column("predecessor_age")[-1, 1] == pytest.approx(0.2)
    again = platoon_nodes.load_scenario(run.folder)
    assert again.peak_disturbance == 0.2
    other = platoon_nodes.load_scenario(run.folder, {"leader.where.car": 1})
    assert other.leader.speed(0) == 10 and other.fingerprint != again.fingerprint


@pytest.mark.parametrize("where", [3, "car", {"car": [1, 2]}, {"car": None}, [3]])
def test_a_faulty_where_in_a_scenario(write, where):
    leader = {"type": "file", "path": str(write(SPLICED)), "where": where}
    with pytest.raises(InputError, match=r"leader\.where.*(expected|COLUMN=VALUE)"):
        platoon_nodes.load_scenario({"leader": leader})


CLOCKS = {
    "time (s)": lambda t: f"{t:.3f}",
    "t": lambda t: f"{t:.3f}",
    "time_ms": lambda t: f"{t * 1000:.0f}",
    "timestamp": lambda t: f"{1700000000 + t:.3f}",
    "Device Time": lambda t: f"2024-03-03 09:{t // 60:02.0f}:{t % 60:06.3f}",
    "rx_time": lambda t: f"{t:.3f}",
}
COUNTERS = ["index", "n", "id", "frame", "count", "sent", "received", "tick", "No.", "step", ""]
SENSORS = [
    *(
        "Fuel used (l)",
        "fuel/min",
        "Fuel flow rate/minute(cc/min)",
        "odometer (km)",
        "coolant (°C)",
    ),
    *("Engine hours (h)", "uptime (s)", "Trip time (min)", "charge time", "x", "t2", "load_ms"),
]
SENDERS = ["sender", "OBUID", "vehicle", "id", "src_mac", "Node ID", "who", "unit", "objectKey"]


def good_table(draw):
    """Its kind and options, its clock, its times, and its other columns by name."""
    kind = draw.choice(["profile", "headerless", "delays", "receptions", "disturbance"])
    period = draw.choice([0.1, 0.5, 2])
    times = [n * period for n in range(40) if n < 3 or n > 36 or draw.random() > 0.12]
    values = [round(draw.uniform(1, 30), 2) for _ in times]
    name, options = {
        "profile": ("speed (km/h)", {"kind": "profile"}),
        "headerless": ("value", {"kind": "profile", **SI}),
        "delays": ("delay (ms)", {"kind": "trace"}),
        "receptions": ("rssi", {"kind": "trace"}),
        "disturbance": ("force (N)", {"kind": "disturbance"}),
    }[kind]
    return kind, options, draw.choice(list(CLOCKS)), times, {name: values}


def read(write, draw, kind, options, clock, times, columns):
    """The figures, with the added columns anywhere among the others, or None if refused."""
    named = [(clock, list(map(CLOCKS[clock], times))), *list(columns.items())[:1]]
    for added in list(columns.items())[1:]:
        named.insert(draw.randint(0, len(named)), added)
    names = [name for name, _ in named]
    if kind == "headerless":
        options = {**options, "column": names.index("value") + 1}
    rows = zip(*(cells for _, cells in named), strict=True)
    try:
        found = describe(
            write(table("" if kind == "headerless" else ",".join(names), rows)), **options
        )
    except InputError:
        return None
    del found["notes"]
    return found


@pytest.mark.parametrize("addition", ["counter", "sensor", "sender"])
def test_an_addition_never_changes_what_is_read(write, addition):
    draw, refused, tries = random.Random(addition), 0, few(50, 250)
    for _ in range(tries):
        kind, options, clock, times, columns = good_table(draw)
        right = read(write, draw, kind, options, clock, times, columns)
        assert right, (kind, clock)
        if addition == "counter":
            first = draw.choice([0, 1, 500])
            columns[draw.choice(COUNTERS)] = list(range(first, first + len(times)))
        elif addition == "sensor":
            size = draw.choice([0.01, 7, 300])
            rising = 20 + np.cumsum([size * draw.uniform(0.5, 1.5) for _ in times])
            columns[draw.choice(SENSORS)] = rising.round(4).tolist()
        else:
            one, other = draw.choice([("aa01", "bb02"), (1, 2), ("10.0.0.1", "10.0.0.2")])
            name, offset = draw.choice(SENDERS), draw.choice([0, 0.01, 0.035, 0.05])
            if name in SENDERS[:6] and kind != "headerless" and draw.random() < 0.3:
                offset = times[-1] + times[1]  # one after the other
            key, values = columns.popitem()
            rows = [(t, one, v) for t, v in zip(times, values, strict=True)]
            rows += [(t + offset, other, 9) for t in times if draw.random() > 0.15]
            times, who, values = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
            columns = {key: values, name: who}
        found = read(write, draw, kind, options, clock, times, columns)
        assert found in (None, right), (kind, clock, list(columns))
        refused += found is None
    assert refused == tries if addition == "sender" else 0 < refused < 0.8 * tries
