"""Holding a middleware's sockets to the loopback interface.

Cyclone DDS listens on every address, whichever interface it is told to use. Linux can give a socket
a filter afterwards, and this one drops whatever did not come from this host.
"""

import ctypes
import ipaddress
import os
import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_ATTACH_FILTER = 26  # SO_ATTACH_FILTER
# Classic BPF. What a host sends to any address of its own arrives by interface 1, the loopback.
_STEPS = (
    (0x20, 0, 0, 0xFFFFF008),  # load the index of the packet's interface
    (0x15, 0, 1, 1),  # skip the next step unless it is 1
    (0x06, 0, 0, 0xFFFFFFFF),  # keep the whole packet
    (0x06, 0, 0, 0),  # drop it
)
_PROGRAM = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in _STEPS))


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
    """Hold the sockets that the block opens. The list then has those that could not be held."""
    before, still_open = _sockets(), list[int]()
    yield still_open
    still_open += [n for name, n in _sockets().items() if name not in before and not _hold(n)]
