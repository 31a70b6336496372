"""Whole runs in real time: through the stand-in radio, and between two network namespaces."""

import argparse
import ctypes
import fcntl
import os
import random
import runpy
import select
import shutil
import socket
import struct
import subprocess
import sys
import threading
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import numpy as np
import pytest
from support import ROOT, batch, few

from platoon_nodes.results.wire import describe_wire
from platoon_nodes.tables.trace import read_trace

pytestmark = pytest.mark.realtime

STAND_IN = ROOT / "examples/radio_unit.py"
PERIOD = 0.05
PATIENT = {"wait": 150, "timeout": few(30, 0.5)}  # so that a busy machine stops no vehicle
ADDRESSES = {"desk": "10.214.0.1", "car": "10.214.0.2"}


def free_ports(count):
    """The first of so many in a row."""
    while True:
        first = random.SystemRandom().randrange(2000, 7000)
        with suppress(OSError), ExitStack() as stack:
            for port in range(first, first + count):
                stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", port))
            return first


@pytest.fixture
def stand_in():
    with ExitStack() as stack:

        def begin(*words, prefix=()):
            command = [*prefix, sys.executable, STAND_IN, *map(str, words)]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE))
            stack.callback(process.kill)
            assert b"Taking beacons" in process.stderr.readline()

        yield begin


@pytest.mark.further
def test_a_run_reports_what_the_radio_did_and_batch_replays_it(start, stand_in):
    port = free_ports(6)
    send, listen = f"127.0.0.1:{port}", f"127.0.0.1:{port + 1}"
    stand_in("--port", send, "--to", listen, "--followers", 4, "--loss", 0.3, "--delay", 0.25)
    law = {"type": "linear", "hears": [-1, -2, "leader"]}
    scenario = {
        **{"duration": few(2, 30), "realtime": True, "rig": PATIENT},
        "platoon": {"count": 4, "lag": 0.2, "controller": law},
        "network": {"transport": {"send": send, "listen": listen}},
    }
    run = start(scenario, "--processes", 1).finish()
    summary = run.summary
    assert not summary["safe_stops"] and not any(summary["dropped_datagrams"].values())
    assert {(2, 4), (0, 3)} < {(link["from"], link["to"]) for link in summary["links"]}
    delay_of = runpy.run_path(str(STAND_IN))["delay_of"]
    imposed = argparse.Namespace(seed=0, loss=0.3, delay=0.25, jitter=0.0)
    replay = batch(run.folder / "replay.yaml", compiled=False).summary
    for link, replayed in zip(summary["links"], replay["links"], strict=True):
        ends = link["from"], link["to"]
        path = run.folder / "links/{}_to_{}.csv".format(*ends)
        stamps = np.rint(np.loadtxt(path, delimiter=",", skiprows=1, usecols=1) * 1e9).astype(int)
        is_lost = [delay_of(imposed, *ends, stamp) is None for stamp in stamps]
        delays = read_trace(path).delays
        # On a busy machine, the last may be later than any before them, and never be heard.
        assert np.isnan(delays).tolist()[:-5] == is_lost[:-5] and np.nanmin(delays) >= 0.25
        assert (link["sent"], link["delivered"]) == (len(delays), np.isfinite(delays).sum())
        assert link["max_age"] >= 0.25 and link["age_uncertainty"] == 0
        if stamps[-1] == len(stamps) * PERIOD * 1e9 == scenario["duration"] * 1e9:
            assert abs(replayed["delivered"] - link["delivered"]) <= 1  # its first is at t = 0
    if few(False, True):
        assert summary["delivery_ratio"] == pytest.approx(0.7, abs=0.03)
        assert summary["wire"]["mean_delay"] == pytest.approx(0.25, abs=PERIOD)
        ages = [link["mean_age"] for link in replay["links"]]
        assert np.mean(ages) == pytest.approx(summary["mean_age"], abs=PERIOD)


def open_tunnel(space):
    """A TUN device in a network namespace, which this thread enters for good."""
    with open(f"/run/netns/{space}") as handle:
        assert ctypes.CDLL(None).setns(handle.fileno(), 0) == 0
    tunnel = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(tunnel, 0x400454CA, struct.pack("16sH22x", b"tun0", 0x1001))  # TUNSETIFF, no head
    return tunnel


def carry(tunnels, loss, delay, is_impaired, is_over):
    """Be the network between two tunnels, since not every kernel has netem."""
    dice, on_the_way = random.Random(0), deque()
    while not is_over.is_set():
        wait = max(on_the_way[0][0] - time.monotonic(), 0) if on_the_way else 0.1
        for source in select.select(tunnels, [], [], wait)[0]:
            packet, target = os.read(source, 65536), tunnels[1 - tunnels.index(source)]
            if not is_impaired(packet):
                os.write(target, packet)
            elif dice.random() >= loss:
                on_the_way.append((time.monotonic() + delay, target, packet))
        while on_the_way and on_the_way[0][0] <= time.monotonic():
            os.write(*on_the_way.popleft()[1:])


@pytest.fixture
def two_hosts():
    """Gives each host's prefix for a command. The car's clock is 5000 s ahead."""
    if not (shutil.which("ip") and shutil.which("unshare") and os.path.exists("/dev/net/tun")):
        pytest.skip("needs iproute2, unshare and TUN devices")
    with ExitStack() as stack:

        def ip(*words):
            subprocess.run(["ip", *words], check=True, capture_output=True)

        def connect(loss, delay, is_impaired):
            tunnels, prefixes = [], {}
            for name, address in ADDRESSES.items():
                space = f"platoon_{os.getpid()}_{name}"
                try:
                    ip("netns", "add", space)
                except subprocess.CalledProcessError:
                    pytest.skip("network namespaces cannot be made")
                stack.callback(ip, "netns", "delete", space)
                with ThreadPoolExecutor(1) as thread:
                    tunnels.append(thread.submit(open_tunnel, space).result())
                stack.callback(os.close, tunnels[-1])
                ip("-n", space, "address", "add", f"{address}/24", "dev", "tun0")
                ip("-n", space, "link", "set", "lo", "up")
                ip("-n", space, "link", "set", "tun0", "up")
                private = "sh", "-c", 'mount -t tmpfs none /dev/shm && exec "$@"', "sh"
                prefixes[name] = "ip", "netns", "exec", space, *private
            prefixes["car"] += "unshare", "--time", "--monotonic", "5000", "--kill-child"
            is_over = threading.Event()
            arguments = tunnels, loss, delay, is_impaired, is_over
            (network := threading.Thread(target=carry, args=arguments)).start()
            stack.callback(network.join)
            stack.callback(is_over.set)
            return prefixes

        yield connect


def across(start, prefixes, **keys):
    """The summary of a run with vehicles 1 and 2 on the car, and its links that cross or do not."""
    hosts = {name: {"address": address} for name, address in ADDRESSES.items()}
    hosts["desk"]["world"], hosts["car"]["vehicles"] = True, [1, 2]
    scenario = {"duration": 30, "realtime": True, "platoon": {"count": 3}, "hosts": hosts, **keys}
    desk, car = (
        start(scenario, "--host", name, "--open-network", "--processes", 1, prefix=prefix)
        for name, prefix in prefixes.items()
    )
    summary = desk.finish().summary
    assert car.finish() is None and not summary["safe_stops"]
    links = summary["links"]
    crossing = [link for link in links if (link["from"] in (1, 2)) != (link["to"] in (1, 2))]
    return summary, crossing, [link for link in links if link not in crossing]


def loss_on(links):
    return 1 - sum(link["delivered"] for link in links) / sum(link["sent"] for link in links)


@pytest.mark.soak
def test_two_hosts_report_the_network_between_them(two_hosts, start):
    summary, crossing, within = across(start, two_hosts(0.1, 0.08, lambda packet: True))
    assert loss_on(crossing) == pytest.approx(0.1, abs=0.03) and loss_on(within) == 0
    for link in crossing:
        assert link["wire"]["mean_delay"] == pytest.approx(0.08, abs=0.01)
    assert f"between hosts alone: {loss_on(crossing):.1%} lost" in describe_wire(summary)[1]
    for link in summary["links"]:
        is_on_car = link["to"] in (1, 2)
        assert link["age_uncertainty"] == pytest.approx(0.08 * is_on_car, abs=0.01)
        assert link["mean_age"] > 0.07 * is_on_car


@pytest.mark.soak
def test_datagrams_between_two_hosts_report_their_own_loss(two_hosts, start, stand_in):
    prefixes = two_hosts(0.3, 0.25, lambda packet: packet[28:32] == b"PLTN")
    transport = {"send": "10.214.0.255:6400", "listen": "0.0.0.0:6500"}
    for prefix in prefixes.values():  # each host's unit hears the broadcasts
        stand_in("--port", "0.0.0.0:6400", "--followers", 3, prefix=prefix)
    summary, crossing, within = across(start, prefixes, network={"transport": transport})
    assert loss_on(crossing) == pytest.approx(0.3, abs=0.03) and loss_on(within) == 0
    for link in crossing:
        assert link["wire"]["mean_delay"] == pytest.approx(0.25, abs=0.01)
        assert 0.25 < link["mean_age"] < 0.35
    assert 0 < summary["age_uncertainty"] < 0.01
