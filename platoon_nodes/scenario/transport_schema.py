"""The keys of `network.transport`, which sends beacons through a radio of the user's."""

from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import Annotated, NamedTuple, TypedDict

from platoon_nodes.core.keys import Block, Invalid, at, mapping, vehicle_index

LAST_PORT = 65535


class Address(NamedTuple):
    """Where a datagram goes."""

    host: IPv4Address | IPv6Address
    port: int

    def __str__(self) -> str:
        return (
            f"[{self.host}]:{self.port}" if self.host.version == 6 else f"{self.host}:{self.port}"
        )


def parse_address(value: object) -> Address:
    """HOST:PORT, where the host is `localhost` or a number. No name is looked up."""
    host, _, port = str(value).rpartition(":")
    with suppress(ValueError):
        if port.isdecimal() and 0 < int(port) <= LAST_PORT:
            number = "127.0.0.1" if host == "localhost" else host.strip("[]")
            return Address(ip_address(number), int(port))
    raise Invalid(
        f'expected an IP address and a port from 1 to {LAST_PORT}, such as "127.0.0.1:6400", '
        f"not {value!r}"
    )


def _address(value: object) -> str:
    return str(parse_address(value))


class OwnAddresses(TypedDict):
    """One vehicle's addresses. Its `listen` is the very port that it binds."""

    send: Annotated[str | None, _address]
    listen: Annotated[str | None, _address]


def _by_vehicle(value: object) -> dict[int, OwnAddresses]:
    found = {}
    for key, block in mapping(value).items():
        with at(key):
            index = vehicle_index(key)
            found[index] = Block(OwnAddresses)(block)
    return found


class Transport(TypedDict):
    """Each beacon goes to `send`, and vehicle i listens on the port of `listen` + i."""

    send: Annotated[str, _address]
    listen: Annotated[str, _address]
    vehicles: Annotated[dict[int, OwnAddresses], _by_vehicle]
