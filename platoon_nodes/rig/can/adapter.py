"""Opening a CAN adapter through python-can."""

import logging
import os
import re
from contextlib import suppress
from typing import Any

import can

from platoon_nodes.core.errors import InputError, suggest
from platoon_nodes.scenario.can_schema import Can

_STAND_IN_CABLE = "/tmp/platoon-can"  # in the shipped scenarios
_FIRST_WITH_FD_ON_SLCAN = (4, 6)  # python-can; older ones write a malformed line
_TAKE_A_TIMING = ("slcan", "pcan")  # and ignore a plain data_bitrate
_FD_CLOCK = 80_000_000  # Hz
_SAMPLE_POINT = 80.0  # %
_SEGMENTS = [
    f"{phase}_{part}" for phase in ("nom", "data") for part in ("brp", "tseg1", "tseg2", "sjw")
]
_HINTS = {
    "socketcan": "Bring it up first: sudo ip link set {channel} up type can bitrate 500000",
    "slcan": "Check that the port exists and that you may use it (often: the group dialout)",
}


def open_bus(block: Can, *, fd: bool = False, is_trial: bool = False) -> can.BusABC:
    """The adapter of a `can` block. python-can's own configuration files have no say."""
    interface, channel = block["interface"], block["channel"]
    if interface not in can.VALID_INTERFACES:
        hint = suggest(interface, can.VALID_INTERFACES)
        raise InputError(f"python-can has no interface {interface!r}; {hint}")
    options: dict[str, Any] = {"fd": True} if fd else {}
    if interface == "slcan" and (is_trial or _is_pseudo_terminal(channel)):
        options["sleep_after_open"] = 0  # python-can gives a microcontroller 2 s to start
    options |= block["options"]
    options |= {key: block[key] for key in ("bitrate", "data_bitrate") if block[key]}
    if options.get("data_bitrate"):
        options.setdefault("fd", True)
    if interface == "slcan" and options.get("fd"):
        _require_fd_on_slcan()
    if interface in _TAKE_A_TIMING and (timing := _fd_timing(options)):
        options["timing"] = timing
    # It warns of a half-built bus that "was not properly shut down", on top of the error.
    logging.getLogger("can.bus").setLevel(logging.ERROR)
    try:
        return can.Bus(channel=channel, interface=interface, ignore_config=True, **options)
    except Exception as error:  # each driver fails in a way of its own
        hint = _HINTS.get(interface, "Check that it is plugged in and its driver is installed")
        if interface == "slcan" and channel == _STAND_IN_CABLE:
            hint = "Start the stand-in ECU first: python examples/ecu.py --cable {channel}"
        raise InputError(
            f"cannot open the {interface} adapter {channel}: {describe(error)}. "
            + hint.format(channel=channel)
        ) from error


def unused_bitrates(block: Can) -> list[str]:
    """A note for each bitrate that the adapter cannot be told."""
    return [
        f"{key} is unused, since socketcan keeps the one that `ip link` set"
        for key in ("bitrate", "data_bitrate")
        if block.get(key) and block["interface"] == "socketcan"
    ]


def _require_fd_on_slcan() -> None:
    if tuple(map(int, re.findall(r"\d+", can.__version__)[:2])) < _FIRST_WITH_FD_ON_SLCAN:
        raise InputError(
            f"CAN FD on slcan needs python-can 4.6 or newer, and this is {can.__version__}"
        )


def _fd_timing(options: dict[str, Any]) -> can.BitTimingFd | None:
    """From segments given in full, or else from the two bitrates."""
    try:
        if all(key in options for key in ("f_clock", *_SEGMENTS)):
            return can.BitTimingFd(**{key: options[key] for key in ("f_clock", *_SEGMENTS)})
        if not options.get("data_bitrate"):
            return None
        if not options.get("bitrate"):
            raise InputError("data_bitrate needs bitrate too, since the adapter takes both at once")
        return can.BitTimingFd.from_sample_point(
            f_clock=options.get("f_clock", _FD_CLOCK),
            nom_bitrate=options["bitrate"],
            nom_sample_point=_SAMPLE_POINT,
            data_bitrate=options["data_bitrate"],
            data_sample_point=_SAMPLE_POINT,
        )
    except InputError:
        raise
    except (ValueError, TypeError) as error:
        raise InputError(f"these bitrates make no CAN FD timing: {describe(error)}") from error


def try_bus(block: Can, *, fd: bool) -> None:
    """Open the adapter and close it again, so that a fault shows before the run."""
    close_bus(open_bus(block, fd=fd, is_trial=True))


def _is_pseudo_terminal(channel: str | int) -> bool:
    return os.path.realpath(str(channel)).startswith("/dev/pts/")


def close_bus(bus: can.BusABC) -> None:
    """Shut the adapter down, if it is still there."""
    with suppress(can.CanError, OSError):  # an adapter that was unplugged cannot be told
        bus.shutdown()


def describe(error: BaseException) -> str:
    """A driver's error with its cause, since python-can often keeps the reason there."""
    reasons = [str(link) for link in (error, error.__cause__) if link and str(link)]
    return ": ".join(dict.fromkeys(reasons)).rstrip(".") or type(error).__name__
