"""The closed host, tried from a second one. Both are network namespaces of the test's own."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest
from support import PLATOON, ROOT, needs_ros, wait_until

from platoon_nodes.core.files import CONFIG
from platoon_nodes.rig.ros.plan import middleware
from platoon_nodes.rig.ros.plan.middleware import RANGE, middleware_settings, network_warning

HERE, THERE = "10.214.0.1", "10.214.0.2"
ENDLESS = {"duration": 1e5, "period": 0.5, "realtime": True, "platoon": {"count": 1}}
# A tool that knows nothing of this package. It calls the emergency stop if it finds it in time.
TOOL = """
import os, sys, rclpy
from std_srvs.srv import Trigger
rclpy.init()
node = rclpy.create_node("tool", start_parameter_services=False)
client = node.create_client(Trigger, "/" + sys.argv[1])
for _ in range(int(sys.argv[2])):
    if client.wait_for_service(1):
        answer = client.call_async(Trigger.Request())
        rclpy.spin_until_future_complete(node, answer, timeout_sec=1)
        if answer.done():
            os._exit(0)
os._exit(7)
"""
# Cyclone DDS, configured as rmw_cyclonedds does it: its own fragment, then CYCLONEDDS_URI.
CYCLONE = """
import os, sys, time
from contextlib import nullcontext
from cyclonedds import domain, idl, pub, sub, topic
from platoon_nodes.rig.ros.plan.middleware import held_to_loopback
with held_to_loopback() if os.environ.get("PLATOON_CLOSED_HOST") else nullcontext():
    own = domain.Domain(1, sys.argv[1] + "," + os.environ.get("CYCLONEDDS_URI", ""))
    participant = domain.DomainParticipant(1)
Word = idl.make_idl_struct("Word", "Word", {"pid": int})
words = topic.Topic(participant, "words", Word)
writer, reader = pub.DataWriter(participant, words), sub.DataReader(participant, words)
print("up", flush=True)
deadline = time.monotonic() + float(sys.argv[2])
while time.monotonic() < deadline:
    if sys.argv[3:] and reader.take():
        sys.exit(0)
    if not sys.argv[3:]:
        writer.write(Word(os.getpid()))
    time.sleep(0.1)
sys.exit(7)
"""


def ip(*words):
    return subprocess.run(["ip", *words], check=True, capture_output=True, text=True).stdout


class Host:
    def __init__(self, name, stack, domain):
        self.prefix, self._stack = ("ip", "netns", "exec", name), stack
        self._environment = {**os.environ, "ROS_DOMAIN_ID": str(domain)}

    def start(self, *command, **environment):
        process = subprocess.Popen(
            [*self.prefix, *map(str, command)],
            env=self._environment | environment,
            stdout=subprocess.PIPE,
            text=True,
        )
        self._stack.callback(process.communicate, timeout=60)
        self._stack.callback(process.terminate)
        return process

    def calls(self, service, seconds, **environment):
        tool = self.start(sys.executable, "-c", TOOL, service, seconds, **environment)
        assert tool.wait(240) in (0, 7)
        return tool.returncode == 0

    def listening(self):
        """For each socket, its address and its process."""
        lines = ip(*self.prefix[1:], "ss", "-Hlnptu").splitlines()
        return [(line.split()[4].rpartition(":")[0], line.split()[-1]) for line in lines]


@pytest.fixture
def hosts(domain):
    if not shutil.which("ip"):
        pytest.skip("needs iproute2")
    names = [f"platoon_{os.getpid()}_{name}" for name in ("here", "there")]
    with ExitStack() as stack:
        for name in names:
            try:
                ip("netns", "add", name)
            except subprocess.CalledProcessError as error:
                pytest.skip(f"network namespaces cannot be made: {error.stderr.strip()}")
            stack.callback(ip, "netns", "delete", name)
        ip("-n", names[0], "link", "add", "eth0", "type", "veth", "peer", "eth0", "netns", names[1])
        for name, address in zip(names, (HERE, THERE), strict=True):
            ip("-n", name, "address", "add", f"{address}/24", "dev", "eth0")
            for device in ("lo", "eth0"):
                ip("-n", name, "link", "set", device, "up")
            ip("-n", name, "route", "add", "default", "dev", "eth0")
        yield [Host(name, stack, domain) for name in names]


@pytest.mark.further
def test_no_command_listens_beyond_loopback_and_only_this_hosts_tools_get_in(
    hosts, start, domain, tmp_path
):
    here, there = hosts
    environment = {"ROS_DOMAIN_ID": str(domain), "ROS_LOCALHOST_ONLY": "1"}
    document = ENDLESS | {"rig": {"start_service": True}}
    running = start(document, "--processes", 1, prefix=here.prefix, **environment)
    (tmp_path / "car.yaml").write_text("controller: {ros__parameters: {index: 1}}")
    others = [
        here.start(*PLATOON, "vehicle", tmp_path / "car.yaml", "--namespace", "a"),
        here.start(*PLATOON, "robot", "--vehicle=1", "--start=-2", "--namespace=b"),
        here.start(sys.executable, ROOT / "examples/controller.py", "--vehicle=1", "--namespace=c"),
    ]
    wait_until(lambda: "Everyone is ready" in running.errors.read_text(), 120)
    for other in others:
        wait_until(lambda p=other: p.poll() or f"pid={p.pid}," in str(here.listening()), 120)
        assert other.poll() is None
    assert {address for address, _ in here.listening()} == {"127.0.0.1"}

    assert not there.calls("emergency_stop", 4, ROS_STATIC_PEERS=HERE, **{RANGE: "SUBNET"})
    assert here.calls("start", 100, **{RANGE: "SUBNET"})
    assert here.calls("emergency_stop", 100, **{RANGE: "LOCALHOST"})
    assert "emergency stop" in running.finish(130).summary["error"]
    assert "Warning" not in running.errors.read_text()


def test_a_users_own_profile_is_kept_and_said_to_leave_the_host_open(
    hosts, start, domain, tmp_path
):
    here, there = hosts
    own = shutil.copy(CONFIG / "fastdds_udp.xml", tmp_path)
    environment = {"ROS_DOMAIN_ID": str(domain), "FASTDDS_DEFAULT_PROFILES_FILE": own}
    running = start(ENDLESS, "--processes", 1, prefix=here.prefix, **environment)
    assert there.calls("emergency_stop", 100, ROS_STATIC_PEERS=HERE)
    assert "your own Fast DDS profile" in running.errors.read_text()


@pytest.mark.further
@pytest.mark.parametrize("distribution", ["humble", "jazzy"])
def test_cyclone_dds_is_closed_too(hosts, monkeypatch, distribution):
    pytest.importorskip("cyclonedds")
    here, there = hosts

    def fragment(general, discovery=""):
        parts = f"<General>{general}</General><Discovery>{discovery}</Discovery>"
        return f"<CycloneDDS><Domain>{parts}</Domain></CycloneDDS>"

    def looking_at(address):
        peers = f'<Peers><Peer address="{address}"/></Peers>'
        auto = "<ParticipantIndex>auto</ParticipantIndex>"
        return fragment("<AllowMulticast>false</AllowMulticast>", auto + peers)

    def finds(host, configuration, seconds):
        return not host.start(sys.executable, "-c", CYCLONE, configuration, seconds, "look").wait()

    loopback = fragment('<Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>')
    own, tool = (loopback,) * 2 if distribution == "humble" else ("", looking_at("localhost"))
    if distribution == "jazzy":
        node = here.start(sys.executable, "-c", CYCLONE, tool, 300)
        assert node.stdout.readline() == "up\n"
        assert finds(there, looking_at(HERE), 20), "the range LOCALHOST alone lets it in"
        node.kill()
        node.wait()
    # Where the wheels are installed, their own release counts and ROS_DISTRO is ignored.
    monkeypatch.delenv("_ROS_WHEELS_BOOTSTRAP_COMPLETE", raising=False)
    monkeypatch.setenv("ROS_DISTRO", distribution)
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    settings = middleware_settings(open_network=False)
    assert (settings.get("ROS_LOCALHOST_ONLY") == "1") == (distribution == "humble")
    node = here.start(sys.executable, "-c", CYCLONE, own, 300, **settings)
    assert node.stdout.readline() == "up\n"
    assert not finds(there, looking_at(HERE), 2)
    assert finds(here, tool, 60)


@needs_ros
@pytest.mark.parametrize(
    ("environment", "is_open", "expected", "warning"),
    [
        ({}, False, {RANGE: "SYSTEM_DEFAULT", middleware.CLOSED: "1"}, None),
        ({"ROS_DISTRO": "jazzy", RANGE: "SUBNET"}, False, {RANGE: "SYSTEM_DEFAULT"}, None),
        ({"ROS_DISTRO": "jazzy", RANGE: "OFF"}, False, {RANGE: "OFF"}, None),
        (
            {"ROS_DISTRO": "jazzy"},
            False,
            {"FASTRTPS_DEFAULT_PROFILES_FILE": str(CONFIG / "fastdds_closed.xml")},
            None,
        ),
        ({"ROS_DISTRO": "humble"}, False, {"ROS_LOCALHOST_ONLY": "1"}, None),
        ({"ROS_DISTRO": "humble"}, True, {"ROS_LOCALHOST_ONLY": "0"}, None),
        ({}, True, {RANGE: "SUBNET", middleware.CLOSED: ""}, "Humble"),
        (
            {"ROS_DISTRO": "jazzy", "ROS_LOCALHOST_ONLY": "1"},
            True,
            {RANGE: "SUBNET", "ROS_LOCALHOST_ONLY": ""},
            None,
        ),
        ({RANGE: "SUBNET"}, False, {RANGE: "SUBNET", middleware.CLOSED: ""}, "SUBNET"),
        ({"ROS_STATIC_PEERS": THERE}, False, {RANGE: "LOCALHOST"}, "ROS_STATIC_PEERS"),
        ({"ROS_DISCOVERY_SERVER": THERE}, False, {RANGE: "LOCALHOST"}, "ROS_DISCOVERY_SERVER"),
        ({"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}, False, {RANGE: "LOCALHOST"}, "rmw_zenoh_cpp"),
        (
            {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp", "CYCLONEDDS_URI": "mine.xml"},
            False,
            {RANGE: "LOCALHOST", middleware.CLOSED: ""},
            "CYCLONEDDS_URI",
        ),
    ],
)
def test_leaving_this_host_is_a_choice(monkeypatch, environment, is_open, expected, warning):
    monkeypatch.setattr(os, "environ", environment)
    assert middleware_settings(open_network=is_open).items() >= expected.items()
    said = network_warning(open_network=is_open)
    assert warning in said if warning else said is None


@pytest.mark.parametrize(
    ("rclpy", "name"), [("9.1.2", "Kilted"), ("7.1.5", "Jazzy"), ("3.3.1", None)]
)
def test_wheels_that_open_the_network_are_named_for_their_rclpy(monkeypatch, tmp_path, rclpy, name):
    (tmp_path / "rclpy.egg-info").write_text(f"Name: rclpy\nVersion: {rclpy}\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(os, "environ", {"_ROS_WHEELS_BOOTSTRAP_COMPLETE": "1"})
    said = network_warning(open_network=True)
    assert f"are ROS 2 {name} and" in said if name else said is None
