"""Serving nodes from bare wait sets, which every release of rclpy has and with the same calls.

rclpy's single-threaded executor builds a new wait set and a coroutine for each callback, which
costs several times a vehicle's step. On Humble it also starts again from its first subscription
whenever the time-out changes, so that a backlog there starves the rest. Here the set is kept, and
each round takes one message from every subscription that has one.
"""

import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.guard_condition import GuardCondition
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node
from rclpy.utilities import get_default_context

# A node with parameters has seven services. Waiting on them all would slow every message down,
# so they are looked at this often.
_SERVICE_SECONDS = 0.02


class Executor:
    """A server of subscriptions and services, with plain callbacks.

    Only `create_task` may be called from another thread.
    """

    def __init__(self) -> None:
        self._nodes: list[Node] = []
        self._context = get_default_context()
        self._guard = GuardCondition(None, None, self._context)
        self._tasks: deque[Callable[[], None]] = deque()
        self._services_due = 0.0
        self._gather()

    def add_node(self, node: Node) -> None:
        if node not in self._nodes:
            self._nodes.append(node)
            node.executor = self  # type: ignore[assignment]
            self.wake()

    def wake(self) -> None:
        """A node calls this when it gains or loses an entity."""
        self._is_stale = True

    def create_task(self, task: Callable[[], None]) -> None:
        self._tasks.append(task)
        self._guard.trigger()

    def shutdown(self) -> None:
        self._nodes = []
        self._gather()

    def _gather(self) -> None:
        self._is_stale = False
        subscriptions: list[Any] = [s for node in self._nodes for s in node.subscriptions]
        services: list[Any] = [s for node in self._nodes for s in node.services]
        self._services = {service.handle.pointer: service for service in services}
        self._handles = [subscription.handle for subscription in subscriptions]
        self._takers = {
            s.handle.pointer: (partial(s.handle.take_message, s.msg_type, s.raw), s.callback)
            for s in subscriptions
        }
        context: Any = self._context.handle
        self._messages = _rclpy.WaitSet(len(self._handles), 1, 0, 0, 0, 0, context)
        self._calls = _rclpy.WaitSet(0, 0, 0, 0, len(self._services), 0, context)

    def spin_once(self, seconds: float) -> None:
        """Wait at most so long for anything to do, and do it."""
        if self._is_stale:
            self._gather()
        if self._services:
            seconds = min(seconds, _SERVICE_SECONDS)
            if (now := time.monotonic()) >= self._services_due:
                self._services_due = now + _SERVICE_SECONDS
                if self._serve_calls():
                    self._services_due = now
                    seconds = 0.0
                if self._is_stale:
                    self._gather()
        self._serve_messages(seconds)
        while self._tasks:
            self._tasks.popleft()()

    def _serve_messages(self, seconds: float) -> None:
        waiting = self._messages
        waiting.clear_entities()
        deque(map(waiting.add_subscription, self._handles), maxlen=0)
        waiting.add_guard_condition(self._guard.handle)
        waiting.wait(int(seconds * 1e9))
        for pointer in waiting.get_ready_entities("subscription"):
            take, callback = self._takers[pointer]
            if taken := take():
                callback(taken[0])
            if self._is_stale:  # the callback may have destroyed one that is still to come
                return

    def _serve_calls(self) -> bool:
        """Answer the calls that have come. Gives whether there were any."""
        waiting = self._calls
        waiting.clear_entities()
        for service in self._services.values():
            waiting.add_service(service.handle)
        waiting.wait(0)
        requests = waiting.get_ready_entities("service")
        for service in map(self._services.__getitem__, requests):
            kind = service.srv_type
            request, header = service.handle.service_take_request(kind.Request) or (None, None)
            if header is not None:
                service.send_response(service.callback(request, kind.Response()), header)
        return bool(requests)
