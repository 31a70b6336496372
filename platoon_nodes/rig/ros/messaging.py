"""How a node hears, speaks and is called: in the codec's bytes, in JSON, or by a trigger."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from std_msgs.msg import Float64MultiArray, String

from platoon_nodes.core.codec import decode_numbers, reading

# A reliable publisher and a best-effort subscription each match whatever is at the other end.
SENDING = QoSProfile(depth=4)
HEARING = QoSProfile(depth=16, reliability=ReliabilityPolicy.BEST_EFFORT)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
KEPT = QoSProfile(depth=64, durability=DurabilityPolicy.TRANSIENT_LOCAL)

Send = Callable[[bytes], None]
Json = dict[str, Any]  # an object as it came over the network, which may hold anything


def listen(
    node: Node,
    kind: type,
    topic: str,
    decode: Callable[[bytes], tuple[object, ...]],
    take: Callable[..., object],
    drop: Callable[[], object] = lambda: None,
    qos: QoSProfile = HEARING,
) -> Subscription:
    """Hear a topic through one of the codec's readers."""
    return node.create_subscription(kind, topic, reading(decode, take, drop), qos, raw=True)


def listen_numbers(
    node: Node, topic: str, size: int, take: Callable[..., object], drop: Callable[[], object]
) -> None:
    """Hear arrays of so many numbers. One of any other size is dropped."""

    def decode(data: bytes) -> tuple[object]:
        if (numbers := decode_numbers(data, size)) is None:
            raise LookupError(size)
        return (numbers,)

    listen(node, Float64MultiArray, topic, decode, take, drop)


def listen_json(
    node: Node, topic: str, take: Callable[[Json], object], qos: QoSProfile = HEARING
) -> None:
    """Hear JSON objects. Any other text is passed over."""

    def on_message(message: String) -> None:
        try:
            value = json.loads(message.data)
        except (ValueError, RecursionError):
            return
        if isinstance(value, dict):
            take(value)

    node.create_subscription(String, topic, on_message, qos)


def speak(node: Node, kind: type, topic: str) -> Send:
    """A function that publishes what one of the codec's writers gives."""
    send: Send = node.create_publisher(kind, topic, SENDING).handle.publish_raw
    return send


def speak_json(node: Node, topic: str, qos: QoSProfile) -> Callable[[Mapping[str, object]], None]:
    """A function that publishes an object as JSON."""
    publisher = node.create_publisher(String, topic, qos)
    return lambda value: publisher.publish(String(data=json.dumps(value)))


def offer(node: Node, service: str, answer: Callable[[], tuple[bool, str]]) -> None:
    """Serve a trigger, whose success and message `answer` gives."""
    from std_srvs.srv import Trigger  # no process of vehicles waits for this import

    def on_call(_: object, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = answer()
        return response

    node.create_service(Trigger, service, on_call)
