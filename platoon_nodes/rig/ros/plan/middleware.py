"""The environment that keeps DDS on this host, or opens it to the network.

ROS's range LOCALHOST only limits whom a node looks for. Its sockets still take packets from
anywhere, so a host that names this one as a peer gets in. A closed host therefore leaves the range
to the middleware, and tells Fast DDS to use the loopback interface alone.
"""

import ctypes
import ipaddress
import os
import socket
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from platoon_nodes.core.files import CONFIG

RANGE, PEERS, LOCALHOST_ONLY = (
    "ROS_AUTOMATIC_DISCOVERY_RANGE",
    "ROS_STATIC_PEERS",
    "ROS_LOCALHOST_ONLY",
)
CLOSED = "PLATOON_CLOSED_HOST"  # tells a node's process to hold its sockets to loopback

_FAST_DDS_3, _FAST_DDS_2 = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"
_FOLDER_PROFILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")
_CYCLONE = "CYCLONEDDS_URI"
# By default Cyclone DDS has ports for ten processes on loopback, and the next cannot start.
_CYCLONE_ROOM = (
    "<CycloneDDS><Domain><Discovery><MaxAutoParticipantIndex>40</MaxAutoParticipantIndex>"
    "</Discovery></Domain></CycloneDDS>"
)
# Told to use loopback alone, Cyclone DDS could not answer this host's tools, which announce the
# host's own address. So it only looks no further, and `held_to_loopback` shuts other hosts out.
_CYCLONE_LOCAL = (
    "<CycloneDDS><Domain><General><AllowMulticast>false</AllowMulticast></General><Discovery>"
    '<ParticipantIndex>auto</ParticipantIndex><Peers><Peer address="127.0.0.1"/></Peers>'
    "</Discovery></Domain></CycloneDDS>"
)
_ATTACH_FILTER = 26  # SO_ATTACH_FILTER
# Classic BPF. What a host sends to any address of its own arrives by interface 1, the loopback.
_STEPS = (
    (0x20, 0, 0, 0xFFFFF008),  # load the index of the packet's interface
    (0x15, 0, 1, 1),  # skip the next step unless it is 1
    (0x06, 0, 0, 0xFFFFFFFF),  # keep the whole packet
    (0x06, 0, 0, 0),  # drop it
)
_PROGRAM = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in _STEPS))


def _sourced() -> str | None:
    """The sourced distribution, unless wheels are installed, whose rclpy may be the one in use."""
    is_wheels = os.environ.get("_ROS_WHEELS_BOOTSTRAP_COMPLETE")
    return None if is_wheels else os.environ.get("ROS_DISTRO")


def _release() -> str:
    """The distribution, or for wheels, which name none, the one that their rclpy is from."""
    if distribution := _sourced():
        return distribution
    from importlib import metadata  # slow to import, and a run's own nodes never ask

    try:
        major = int(metadata.version("rclpy").partition(".")[0])
    except (metadata.PackageNotFoundError, ValueError):
        return "kilted"
    return "humble" if major <= 3 else "jazzy" if major <= 7 else "kilted"


def _own_profile() -> str | None:
    """How the user has chosen a Fast DDS profile, unless it is one of those shipped."""
    for name in (_FAST_DDS_3, _FAST_DDS_2):
        if (path := os.environ.get(name)) and Path(path).resolve().parent != CONFIG.resolve():
            return name
    return next(filter(os.path.exists, _FOLDER_PROFILES), None)


def _own_range() -> str | None:
    """A sourced distribution sets SUBNET by itself, which is no choice of the user's."""
    given = os.environ.get(RANGE)
    return None if given == "SUBNET" and os.environ.get("ROS_DISTRO") else given or None


def _obstacle() -> str | None:
    """The user's own setting that keeps this host from being closed. Such settings are kept."""
    middleware = os.environ.get("RMW_IMPLEMENTATION") or "rmw_fastrtps_cpp"
    has_range = _release() != "humble"
    if "cyclonedds" in middleware:
        if os.environ.get(_CYCLONE):
            return f"your own Cyclone DDS configuration ({_CYCLONE})"
    elif "fastrtps" not in middleware and "fastdds" not in middleware:
        return f"the middleware {middleware}"
    elif profile := _own_profile():
        return f"your own Fast DDS profile ({profile})"
    elif os.environ.get("ROS_DISCOVERY_SERVER"):
        return "your ROS_DISCOVERY_SERVER"
    if has_range and _own_range() == "SUBNET":
        return f"your {RANGE}=SUBNET"
    return f"your {PEERS}" if has_range and os.environ.get(PEERS) else None


def network_warning(*, open_network: bool) -> str | None:
    """What to say at the start about who can reach the nodes."""
    if open_network:
        if _sourced() or _release() == "humble":
            return None
        return (
            f"Warning: these nodes are ROS 2 {_release().title()} and are open to the network. "
            "They can crash Humble nodes that share their domain."
        )
    if obstacle := _obstacle():
        return (
            f"Warning: {obstacle} decides who can reach these nodes, so they are not held to "
            "this host. Another computer may be able to hear and command them."
        )
    return None


def fast_dds_profile(*, closed: bool = False, by_udp: bool = False) -> dict[str, str]:
    """The variables that choose a shipped profile, where the user has none of their own.

    `by_udp` keeps a peer's death from deafening a node.
    """
    if _own_profile():
        return {}
    chosen = [name for name in (_FAST_DDS_3, _FAST_DDS_2) if os.environ.get(name)]
    by_udp = by_udp or any(os.environ[name].endswith("_udp.xml") for name in chosen)
    path = CONFIG / f"fastdds{'_closed' if closed else ''}{'_udp' if by_udp else ''}.xml"
    read = _FAST_DDS_2 if _release() in ("humble", "iron", "jazzy") else _FAST_DDS_3
    return dict.fromkeys([read, *chosen], str(path))


def middleware_settings(
    *, open_network: bool, peers: Sequence[str] = (), by_udp: bool = False
) -> dict[str, str]:
    """The environment variables to set before a node starts."""
    is_closed, own_range = not (open_network or _obstacle()), _own_range()
    own_cyclone = os.environ.get(_CYCLONE, "")
    settings = {CLOSED: "1" if is_closed else ""}
    if _release() == "humble":
        # Humble has no range. Its one switch gives either middleware the loopback interface.
        settings[LOCALHOST_ONLY] = "0" if open_network else "1"
        settings[_CYCLONE] = ",".join(filter(None, [_CYCLONE_ROOM, own_cyclone]))
        return settings | fast_dds_profile(by_udp=by_udp)
    if os.environ.get(LOCALHOST_ONLY) and (open_network or is_closed):
        settings[LOCALHOST_ONLY] = ""  # it would override the range and the peers
    if is_closed:
        settings[RANGE] = "OFF" if own_range == "OFF" else "SYSTEM_DEFAULT"
        settings[_CYCLONE] = own_cyclone or f"{_CYCLONE_LOCAL},{_CYCLONE_ROOM}"
    elif open_network and not peers:
        settings[RANGE] = own_range or "SUBNET"
    else:
        settings[RANGE] = own_range or "LOCALHOST"
    if open_network and peers:
        settings[PEERS] = ";".join(filter(None, [os.environ.get(PEERS), *peers]))
    return settings | fast_dds_profile(closed=is_closed, by_udp=by_udp)


def _sockets() -> dict[str, int]:
    """This process's sockets: for each one's identity, its file descriptor."""
    found = {}
    with suppress(OSError):
        for number in os.listdir("/proc/self/fd"):
            with suppress(OSError):
                if (target := os.readlink(f"/proc/self/fd/{number}")).startswith("socket:"):
                    found[target] = int(number)
    return found


def _hold(number: int) -> bool:
    """Whether nothing from outside can reach this socket any more."""
    try:
        with socket.socket(fileno=os.dup(number)) as own:
            is_internet = own.family in (socket.AF_INET, socket.AF_INET6)
            if is_internet and not ipaddress.ip_address(own.getsockname()[0]).is_loopback:
                program = struct.pack("HP", len(_STEPS), ctypes.addressof(_PROGRAM))
                own.setsockopt(socket.SOL_SOCKET, _ATTACH_FILTER, program)
    except OSError:
        return False
    return True


@contextmanager
def held_to_loopback() -> Iterator[list[int]]:
    """Hold the sockets that the block opens. The list then has those that could not be held.

    Cyclone DDS listens on every address, whichever interface it is told to use. Linux can give a
    socket a filter afterwards, and this one drops whatever did not come from this host.
    """
    before, still_open = _sockets(), list[int]()
    yield still_open
    still_open += [n for name, n in _sockets().items() if name not in before and not _hold(n)]
