"""A bench of separate processes in one ROS domain, and a node that watches them."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil
import yaml
from support import PLATOON, ROOT, wait_until, write_scenario

from platoon_nodes import load_run
from platoon_nodes.rig.ros.plan.middleware import fast_dds_profile
from platoon_nodes.scenario.load import shipped_scenarios

# Twice the default, so that a loaded machine does not stop a vehicle that the test left alone.
TIMEOUT = 1.0
RIG = {"timeout": TIMEOUT, "max_missed": 1, "wait": 120, "start_service": True}


def model_cars(points, duration, plant, count=2):
    """The shipped cars, with room between them for the longer time-out."""
    document = yaml.safe_load(shipped_scenarios()["model_cars"].read_text())
    document["platoon"] |= {"count": count, "spacing": 2.0}
    document["safety"]["timeout"] = TIMEOUT
    document["rig"] |= RIG
    return document | {
        "realtime": True,
        "duration": duration,
        "leader": {"type": "points", "points": points},
        "vehicles": {plant: {"external": "plant", "jerk_limit": 10}},
        "expect": {"collisions": 0},
    }


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


class Program:
    def __init__(self, command, log, environment):
        self._log, self._children = log, []
        with log.open("w") as file:
            self.process = subprocess.Popen(
                [*map(str, command)],
                env={**os.environ, **environment},
                stdout=file,
                stderr=file,
                start_new_session=True,
            )

    @property
    def said(self):
        return self._log.read_text()

    def wait_to_say(self, text):
        wait_until(lambda: text in self.said or self.process.poll() is not None, 120)
        assert text in self.said, self.said

    def children(self):
        """By their names in the plan."""
        self._children = psutil.Process(self.process.pid).children()
        return {child.cmdline()[-1]: child for child in self._children}

    def send(self, name):
        self.process.send_signal(getattr(signal, name))

    def ends(self, *codes):
        assert self.process.wait(120) in codes, self.said
        assert "Traceback" not in self.said, self.said

    def close(self):
        if self.process.poll() is None:
            self._children += psutil.Process(self.process.pid).children()
            # An orderly end frees the shared memory of DDS.
            self.send("SIGCONT")
            self.send("SIGTERM")
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(10)
        self.process.kill()
        self.process.wait()
        for child in self._children:
            with suppress(psutil.NoSuchProcess):
                child.kill()


class Bench:
    def __init__(self, folder, domain, stack, watcher):
        self.folder, self._domain, self._stack, self._started = folder, domain, stack, 0
        self.node, executor = watcher(domain)
        self._clients = {}
        is_over = threading.Event()

        def spin():
            while not is_over.is_set():
                executor.spin_once(0.05)

        thread = threading.Thread(target=spin)
        thread.start()
        stack.callback(thread.join)
        stack.callback(is_over.set)

    def hear(self, kind, topic, depth=1000):
        """A list that grows by each message. With a depth of 1 it skips some, and never lags."""
        from rclpy.qos import QoSProfile, ReliabilityPolicy

        messages, qos = [], QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def start(self, *command, **environment):
        self._started += 1
        log = self.folder / f"program_{self._started}.txt"
        program = Program(command, log, {"ROS_DOMAIN_ID": str(self._domain), **environment})
        self._stack.callback(program.close)
        return program

    def example(self, name, *arguments):
        """A stand-in, which publishes NaN from SIGUSR1 on."""
        spoil, path = Path(__file__).with_name("spoil.py"), ROOT / "examples" / name
        return self.start(sys.executable, spoil, path, *arguments, **fast_dds_profile(by_udp=True))

    def platoon(self, *arguments):
        return self.start(*PLATOON, *arguments)

    def run(self, document, *arguments):
        path = write_scenario(self.folder, document)
        return self.platoon("run", path, "--out", self.folder / "out", "--processes", 1, *arguments)

    def begin(self, *heard):
        """Start the run once the watcher has found these topics, so that it misses nothing."""
        from std_msgs.msg import String
        from std_srvs.srv import Trigger

        runs = self.hear(String, "/run")
        wait_until(lambda: runs and all(heard), 120)
        client = self.find("/start")

        def has_started():
            client.call_async(Trigger.Request())
            return json.loads(runs[-1].data)["started"]

        wait_until(has_started)

    def results(self):
        return load_run(self.folder / "out")

    def find(self, service, kind=None):
        """Its client. Finding it takes time, which a call in the midst of a short run lacks."""
        from std_srvs.srv import Trigger

        if service not in self._clients:  # each client slows the node that watches
            self._clients[service] = self.node.create_client(kind or Trigger, service)
        assert self._clients[service].wait_for_service(60)
        return self._clients[service]

    def call(self, service, kind=None, request=None):
        from std_srvs.srv import Trigger

        client = self.find(service, kind)
        for _ in range(60):
            answer = client.call_async(request or Trigger.Request())
            deadline = time.monotonic() + 1
            wait_until(lambda a=answer, d=deadline: a.done() or time.monotonic() > d)
            if answer.done():
                return answer.result()
        raise AssertionError(f"{service} does not answer")
