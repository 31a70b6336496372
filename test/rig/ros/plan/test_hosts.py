import json
import os
import shutil
import subprocess
from contextlib import ExitStack

import pytest
from support import assert_same_trace, batch

ADDRESSES = {"desk": "10.213.0.1", "front": "10.213.0.2", "rear": "10.213.0.3"}
SCENARIO = {
    "duration": 5,
    "leader": {"type": "sinusoid"},
    "platoon": {"count": 4, "lag": 0.2},
    "network": {"loss": 0.2, "delay": 0.05},
    "rig": {"wait": 150, "patience": 60},
    "hosts": {
        "desk": {"world": True, "address": ADDRESSES["desk"]},
        "front": {"vehicles": [1, 3], "address": ADDRESSES["front"]},
        "rear": {"vehicles": [2, 4], "address": ADDRESSES["rear"]},
    },
}
LOSS = """table inet test { chain in { type filter hook input priority 0;
    iifname "eth0" meta l4proto udp numgen random mod 100 < 5 counter drop; }; }"""


def ip(*words, **options):
    return subprocess.run(["ip", *words], check=True, capture_output=True, text=True, **options)


@pytest.fixture
def hosts():
    """Three network namespaces on a bridge in a fourth, each losing 5% of its UDP packets."""
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("needs iproute2 and nftables")
    spaces = {name: f"platoon_{os.getpid()}_{name}" for name in ("switch", *ADDRESSES)}
    with ExitStack() as stack:
        for space in spaces.values():
            try:
                ip("netns", "add", space)
            except subprocess.CalledProcessError as error:
                pytest.skip(f"network namespaces cannot be made: {error.stderr.strip()}")
            stack.callback(ip, "netns", "delete", space)
        switch = spaces.pop("switch")
        ip("-n", switch, "link", "add", "bridge0", "up", "type", "bridge")
        for name, space in spaces.items():
            ip("-n", switch, "link", "add", name, "type", "veth", "peer", "eth0", "netns", space)
            ip("-n", switch, "link", "set", name, "master", "bridge0", "up")
            ip("-n", space, "address", "add", f"{ADDRESSES[name]}/24", "dev", "eth0")
            for device in ("lo", "eth0"):
                ip("-n", space, "link", "set", device, "up")
            ip("netns", "exec", space, "nft", "-f", "-", input=LOSS)
        yield spaces


@pytest.mark.further
def test_three_hosts_with_real_loss_give_the_trace_of_one(hosts, start):
    # A /dev/shm for each, or Fast DDS would find that they share a machine.
    private = "sh", "-c", 'mount -t tmpfs none /dev/shm && exec "$@"', "sh"
    shares = {
        name: start(
            SCENARIO,
            *("--host", name, "--open-network", "--processes", 1),
            prefix=("ip", "netns", "exec", space, *private),
        )
        for name, space in hosts.items()
    }
    assert_same_trace(shares["desk"].finish(), batch(SCENARIO))
    assert shares["front"].finish() is None and shares["rear"].finish() is None
    assert "Humble" in shares["desk"].errors.read_text()
    for space in hosts.values():
        rules = json.loads(ip("netns", "exec", space, "nft", "-j", "list", "ruleset").stdout)
        assert rules["nftables"][-1]["rule"]["expr"][-2]["counter"]["packets"] > 5


@pytest.mark.further
def test_hosts_whose_scenarios_differ_are_refused(start, domain):
    scenario = {"platoon": {"count": 1}, "hosts": {"a": {"world": True}, "b": {"vehicles": [1]}}}
    shares = [
        start({**scenario, "seed": seed}, "--host", name, ROS_DOMAIN_ID=str(domain))
        for seed, name in enumerate("ab")
    ]
    assert shares[0].finish(2).summary["steps"] == 0
    shares[1].finish(2)
    assert all("differs from the world's" in share.errors.read_text() for share in shares)


@pytest.mark.further
def test_a_host_leaves_when_its_world_is_gone(start, domain):
    hosts = {"a": {"world": True}, "b": {"vehicles": [1]}}
    scenario = {"duration": 1e5, "platoon": {"count": 1}, "hosts": hosts}
    world, guest = (start(scenario, "--host", name, ROS_DOMAIN_ID=str(domain)) for name in "ab")
    world.wait_for_steps()
    world.child("world").kill()
    guest.finish(3)
    assert "the world has been silent" in guest.errors.read_text()
