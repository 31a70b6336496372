"""What the field's own programs write: read, or else refused by name."""

import numpy as np
import pytest
from support import platoon, platoon_json

import platoon_nodes
from platoon_nodes.core.errors import InputError
from platoon_nodes.tables.describe import describe
from platoon_nodes.tables.trace import read_trace

TRIPS = {1: 20.1, 2: 22.0, 3: 19.5, 5: 41.0, 6: 21.2, 7: 20.8, 9: 23.3, 10: 20.4}
LINUX = "PING 192.0.2.1 (192.0.2.1) 56(84) bytes of data.\n"
TOTALS = "\n--- 192.0.2.1 ping statistics ---\n{} packets transmitted, 8 received, time {}ms\n"


def replies(form, trips=TRIPS):
    return "".join(form.format(n=n, zero=n - 1, ms=ms) + "\n" for n, ms in trips.items())


ANSWERS = replies("64 bytes from 192.0.2.1: icmp_seq={n} ttl=64 time={ms} ms")
PINGS = {
    "linux": LINUX + ANSWERS + TOTALS.format(10, 9000),
    "only the answers": ANSWERS,
    "coloured, and from a web page": "\x1b[32m" + ANSWERS.replace(" ", "\xa0") + "\x1b[0m",
    "by name, with errors and a duplicate": "PING a.example (192.0.2.1) 56(84) bytes of data.\n"
    + replies("64 bytes from a.example (192.0.2.1): icmp_seq={n} ttl=64 time={ms} ms")
    + "From 192.0.2.9 icmp_seq=8 Destination Host Unreachable\nno answer yet for icmp_seq=4\n"
    + "64 bytes from a.example (192.0.2.1): icmp_seq=10 ttl=64 time=90 ms (DUP!)\n",
    "german": LINUX
    + replies("64 Bytes von 192.0.2.1: icmp_seq={n} ttl=64 Zeit={ms} ms").replace(".", ","),
    "macos": "PING 192.0.2.1 (192.0.2.1): 56 data bytes\nRequest timeout for icmp_seq 3\n"
    + replies("64 bytes from 192.0.2.1: icmp_seq={zero} ttl=64 time={ms} ms")
    + "10 packets transmitted, 8 packets received, 20.0% packet loss\n",
    "busybox": "PING 192.0.2.1 (192.0.2.1): 56 data bytes\n"
    + replies("64 bytes from 192.0.2.1: seq={zero} ttl=64 time={ms} ms"),
    "ipv6": "PING 2001:db8::1(2001:db8::1) 56 data bytes\n"
    + replies("64 bytes from 2001:db8::1: icmp_seq={n} ttl=64 time={ms} ms"),
    "windows": "\r\nPinging 192.0.2.1 with 32 bytes of data:\r\n"
    + "".join(
        f"Reply from 192.0.2.1: bytes=32 time={TRIPS[n]}ms TTL=64\r\n"
        if n in TRIPS
        else ["Request timed out.\r\n", "Reply from 192.0.2.9: Destination host unreachable.\r\n"][
            n == 8
        ]
        for n in range(1, 11)
    )
    + "\r\nPing statistics for 192.0.2.1:\r\n    Minimum = 19ms, Maximum = 41ms\r\n",
}


@pytest.mark.parametrize("form", PINGS)
def test_ping(write, form):
    found = describe(write(PINGS[form]))
    assert (found["kind"], found["packets"], found["sent"]) == ("trace", 8, 10)
    assert found["median_delay"] == pytest.approx(0.021)
    assert found["interval"] == (1 if form == "linux" else None)


def test_ping_counts_the_packets_lost_first_and_last(write):
    answers = replies(
        "[170000000{n}.02] 64 bytes from 192.0.2.1: icmp_seq={n} ttl=64 time={ms} ms",
        {3: 20, 4: 20},
    )
    trace = read_trace(write(LINUX + answers + TOTALS.format(6, 5000)))
    np.testing.assert_allclose(trace.delays, [np.nan, np.nan, 0.02, 0.02, np.nan, np.nan])
    assert trace.interval == 1


def test_an_empty_cell_between_single_spaces(write):
    rows = ["1000 1020 20 7A1 9", "1050 1080 30 7A1 8", "1100 1500 400  0", "1150 1510 360  0"]
    text = "\n".join(
        ["sent(ms) received(ms) delay(ms) cell sinr(db)", *rows, "1200 1525 325 7B2 5"]
    )
    found = describe(write(text))
    assert (found["packets"], found["max_delay"]) == (5, 0.4)


def fcd(*speeds):
    steps = "".join(
        f'<timestep time="{t}.00">\n<person id="p" speed="1"/>'
        + "".join(f'<vehicle id="car{n}" speed="{v}" pos="5"/>\n' for n, v in enumerate(speeds))
        + "</timestep>\n"
        for t in range(5)
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<fcd-export>\n{steps}</fcd-export>\n'


def test_floating_car_data(write):
    assert describe(write(fcd(10)))["distance"] == 40
    with pytest.raises(InputError, match="'id=car0'"):
        describe(write(fcd(10, 8)))
    assert describe(write(fcd(10, 8)), where="id=car1")["distance"] == 32


def test_our_own_export(tmp_path):
    run = platoon_nodes.run(
        "brake", engine="batch", overrides={"duration": 8}, out=tmp_path / "run"
    )
    platoon_nodes.export(run, tmp_path / "run.csv")
    assert "'vehicle=0'" in platoon("inspect", tmp_path / "run.csv", code=2).stderr
    found = platoon_json("inspect", tmp_path / "run.csv", "--where", "vehicle=2", "--time", "time")
    assert found["distance"] == pytest.approx(run.position[-1, 2] - run.position[0, 2], abs=0.01)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("$GPRMC,100000.00,A,5000.000,N,01000.000,E,20.0,0.0,010524,,,A*6B\n", "NMEA.*gpsbabel"),
        ("version 3\nrun General-0\n\nvector 0 a speed ETV\n0\t3\t0\t10\n", "OMNeT.*scavetool"),
        (
            "twist:\n  linear:\n    x: 0.5\n---\ntwist:\n  linear:\n    x: 0.5\n",
            "topic echo.*--csv",
        ),
        (b"MDF     4.10    \0\0", "MDF4.*CSV"),
        (b"\xd4\xc3\xb2\xa1\2\0", "capture.*tshark"),
        (b"#ROSBAG V2.0\n", "ROS 1.*rosbags-convert"),
        ("(1700000000.000100) can0 123#0102\n", "candump.*DBC"),
        ('{"time": 0, "speed": 1}\n', "JSON"),
        ('<?xml version="1.0"?>\n<gpx version="1.1">', "GPX"),
        ('<?xml version="1.0"?>\n<tripinfos/>', "XML.*fcd-output"),
        (fcd(10)[:-30], "floating car data.*cut short"),
        ("<fcd-export/>", "no vehicle"),
        (LINUX + TOTALS.format(3, 2000), "ping, and no answer"),
        (2 * PINGS["linux"], "several runs of ping"),
    ],
)
def test_refused_by_name(write, content, message):
    with pytest.raises(InputError, match=message):
        describe(write(content))
