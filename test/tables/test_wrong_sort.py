"""Each reader against tables of another sort, through `inspect` and through a scenario."""

import pytest

import platoon_nodes
from platoon_nodes.core.errors import InputError


def rows(header, row, count=12):
    return "\n".join([header, *(",".join(map(str, row(n))) for n in range(count))])


def scenario(kind, **file):
    return {
        "profile": {"leader": {"type": "file", **file}},
        "trace": {"network": {"trace": file}},
        "disturbance": {"platoon": {"count": 3}, "disturbances": [{"type": "file", **file}]},
    }[kind]


TALLY, SORTED = "several packets", "in the order of"
# Tables about a link whose rows are not packets, with what the reader of traces says of each.
LINKS = [
    (rows("time (s),loss (%),latency (ms)", lambda n: (n, 20 + n % 2 * 10, 12)), TALLY),
    (rows("time,loss", lambda n: (n, 0.25)), TALLY),
    (rows("time,PacketLoss,rtt_ms", lambda n: (n, 25, 12)), TALLY),
    (rows("time,PER,latency (ms)", lambda n: (n, 0.25, 12)), TALLY),
    (rows("time,success (%),latency (ms)", lambda n: (n, 75, 12)), TALLY),
    (rows("seq,loss (%),latency (ms)", lambda n: (n, n % 2, 12)), TALLY),
    (rows("time (s),sent,received,latency (ms)", lambda n: (n, 10, 7 + n % 2, 12)), TALLY),
    (rows("time,sent,received,latency (ms)", lambda n: (n, 10 * n, 8 * n, 12)), TALLY),
    (rows("t,sent,received,latency (ms)", lambda n: (n, 10.0, 7.5, 12)), TALLY),
    (rows("sent,received,latency (ms)", lambda n: (10 + n % 3, 8 - n % 2, 12)), TALLY),
    (rows("time,sent,lost,latency (ms)", lambda n: (n, 10, n % 2, 12)), TALLY),
    (rows("time,rx_packets,latency (ms)", lambda n: (n, 8, 12)), TALLY),
    (rows("distance (m),PDR,latency (ms)", lambda n: (50 * n, 1 - n / 20, 12)), TALLY),
    (rows("time,mean latency (ms)", lambda n: (n, 12)), TALLY),
    (rows("distance (m),latency (ms)", lambda n: (n, 12)), SORTED),
    (rows("vehicles,latency (ms)", lambda n: (10 * n, 12)), SORTED),
    (rows("delay (ms),count", lambda n: (n + 5, 40 - n * n % 7)), SORTED),
]
ROAD = rows("<s>,<v>,<grad>,<stop>", lambda n: (n, 80, -0.9, 0))
CYCLE = rows("cycSecs,cycMps,cycGrade", lambda n: (n, 20, 0.01))
NO_PUSH, NO_SPEED, NO_TIME = "no disturbance among", "no speed among", "no time column"
WRONG = [
    *(("trace", text, message) for text, message in LINKS),
    *(("profile", text, NO_SPEED) for text, _ in LINKS),
    *(("disturbance", text, f"{NO_PUSH}|{NO_TIME}|against distance") for text, _ in LINKS[:6]),
    ("trace", ROAD, "no column is named as a delay"),
    ("trace", CYCLE, "no column is named as a delay"),
    ("profile", ROAD, "against distance"),
    ("profile", rows("time,wind speed (m/s)", lambda n: (n, 3)), NO_SPEED),
    ("profile", rows("time,relative speed (m/s)", lambda n: (n, 3)), NO_SPEED),
    ("disturbance", ROAD, "against distance"),
    ("disturbance", rows("s,force (N)", lambda n: (n, 300)), "against distance"),
    ("disturbance", rows("k,force (N)", lambda n: (n, 300)), NO_TIME),
    ("disturbance", rows("frequency,amplitude", lambda n: (n, 0.3)), NO_TIME),
    ("disturbance", CYCLE, NO_PUSH),
    ("disturbance", rows("t,v", lambda n: (n, 20)), NO_PUSH),
    ("disturbance", rows("t,x,y,z", lambda n: (n, n, 2, 0)), NO_PUSH),
    ("disturbance", rows("t,v1,v2,gap2", lambda n: (n, 20, 20, 9)), NO_PUSH),
    ("disturbance", rows("time,throttle", lambda n: (n, 0.3)), NO_PUSH),
    ("disturbance", rows("time,lateral acceleration (m/s2)", lambda n: (n, 1)), NO_PUSH),
    ("disturbance", rows("t,ax (g),ay (g),az (g)", lambda n: (n, 0, 0, 1)), "several columns"),
]


@pytest.mark.parametrize(
    ("kind", "text", "message"), WRONG, ids=[f"{k}: {t.splitlines()[0]}" for k, t, _ in WRONG]
)
def test_refused(write, kind, text, message):
    path, unit = write(text), {"unit": "m/s"} if kind == "profile" else {}
    with pytest.raises(InputError, match=message):
        platoon_nodes.inspect(path, kind=kind, **unit)
    with pytest.raises(InputError, match=message):
        platoon_nodes.load_scenario(scenario(kind, path=str(path), **unit))
    if text in dict(LINKS):
        with pytest.raises(InputError, match=dict(LINKS)[text]):
            platoon_nodes.inspect(path)
    with pytest.raises(InputError, match=r"not a recorded platoon|unit of column"):
        platoon_nodes.inspect(path, kind="platoon")


@pytest.mark.parametrize(
    ("text", "options", "loss"),
    [
        (rows("seq,loss (%),delay (ms)", lambda n: (n + n // 3, 25, 9)), {}, 0.2),
        (rows("packet,delay (ms)", lambda n: (n + n // 3, 9)), {}, 0.2),
        (rows("t,status,delay (ms)", lambda n: (n, ["OK", "timeout"][n % 4 == 1], 0)), {}, 0.25),
        (rows("t,ack,delay (ms)", lambda n: (n, int(n % 4 > 0), 0)), {}, 0.25),
        (rows("t,loss (%),delay (ms)", lambda n: (n, 0, 9)), {}, 0),
        (rows("t,path loss,rx bytes,tx_rate,delay (ms)", lambda n: (n, 80, 300, 6, 9)), {}, 0),
        (
            rows("t,lost so far,delay (ms)", lambda n: (n + n // 3, n // 3, 9)),
            {"where": "2=*"},
            0.2,
        ),
        (rows("t,mean delay (ms)", lambda n: (n, 9)), {"column": "delay"}, 0),
    ],
)
def test_packets_beside_such_columns(write, text, options, loss):
    assert platoon_nodes.inspect(write(text), **options).loss == pytest.approx(loss)


@pytest.mark.parametrize("name", ["vehicle/0/_id", "ip.src", "ego_vehicle_id", "label"])
def test_one_car_after_another(write, name):
    text = rows(f"{name},speed (m/s),time", lambda n: (f"f_0.{n // 6}", n % 6 * 2.4, n), 18)
    with pytest.raises(InputError, match=r"3 senders or vehicles.*`where`"):
        platoon_nodes.load_scenario(scenario("profile", path=str(write(text))))
    assert platoon_nodes.inspect(write(text), where={name: "f_0.1"}).distance == pytest.approx(30)


def test_stages_of_one_drive_are_not_cars(write):
    text = rows("lane.id,stage,speed (m/s),time", lambda n: (n // 6, "ab"[n // 6], 2 * n, n))
    assert platoon_nodes.inspect(write(text)).distance == 121


def test_frames_are_not_seconds(write):
    path = write(rows("frame,x,xVelocity (m/s)", lambda n: (n + 1, n, 30), 31))
    for time in (None, "frame"):
        with pytest.raises(InputError, match=r"--time 'frame \(1/25 s\)'"):
            platoon_nodes.inspect(path, time=time)
    assert platoon_nodes.inspect(path, time="frame (1/30 s)").distance == pytest.approx(30)


@pytest.mark.parametrize(
    "header",
    [
        "%time,field.header.seq,field.twist.linear.x,field.twist.linear.y",
        "__time,/odom/header/seq,/odom/twist/twist/linear/x,/odom/twist/twist/linear/y",
    ],
)
def test_a_topic_written_as_csv(write, header):
    text = rows(header, lambda n: (16 * 10**17 + n * 10**8, n, 2.0, 0.0), 11)
    found = platoon_nodes.inspect(write(text))
    assert (found.kind, found.top_speed, found.distance) == ("profile", 2, pytest.approx(2))
    with pytest.raises(InputError, match="`column`"):
        platoon_nodes.inspect(write(text.replace("linear", "other")))
