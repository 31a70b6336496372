"""Keeping a run apart from other runs, by its domain and its namespace."""

import importlib.util
import os
import random
import re
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from hashlib import sha256
from pathlib import Path

from platoon_nodes.core.errors import InputError, RunError, how_to_install

# Discovery on one host probes 32 participants. Some are left for tools and outside programs.
MAX_PROCESSES = 24
_FREE_DOMAINS = range(1, 102)  # beyond these, DDS's ports lie among the system's ephemeral ones
_MAX_DOMAIN = 232
_NAMESPACE = re.compile(r"[A-Za-z]\w*(/[A-Za-z]\w*)*", re.ASCII)
_LONGEST_NAMESPACE = 201
_PICKED = "picked"  # held on a domain that was picked as free, so that nobody else picks it


def require_ros() -> None:
    """Refuse to go on without rclpy, or without the middleware that the user has named."""
    if importlib.util.find_spec("rclpy") is None:
        raise InputError(
            f"nodes need rclpy. Source a ROS 2 distribution, or {how_to_install('rclpy', 'ros')}. "
            "Without either, --engine batch gives the same results"
        )
    # Asked for one that it lacks, rclpy ends the process that imports it.
    if middleware := os.environ.get("RMW_IMPLEMENTATION"):
        trial = subprocess.run([sys.executable, "-c", "import rclpy"], capture_output=True)
        if trial.returncode:
            raise RunError(
                f"RMW_IMPLEMENTATION is {middleware!r}, and rclpy cannot start with that; "
                "install that middleware, or unset the variable"
            )


def checked_namespace(namespace: str) -> str:
    """The namespace as /lab, or empty, if it is a ROS name."""
    name = namespace.strip("/")
    if name and not (len(name) <= _LONGEST_NAMESPACE and _NAMESPACE.fullmatch(name)):
        raise InputError(f"the namespace {namespace!r} is not a ROS name; expected one like lab_1")
    return f"/{name}" if name else ""


def given_domain() -> int | None:
    """The domain that ROS_DOMAIN_ID names, if it is set."""
    text = os.environ.get("ROS_DOMAIN_ID", "").strip()
    if not text:
        return None
    if not (text.isascii() and text.isdigit() and len(text) < 4 and int(text) <= _MAX_DOMAIN):
        raise InputError(f"ROS_DOMAIN_ID is {text!r}; expected 0 to {_MAX_DOMAIN}")
    return int(text)


def _lock_name(domain: object, share: str) -> str:
    return f"platoon_nodes/{domain}/{sha256(share.encode()).hexdigest()[:32]}"


def domains_in_use(share: str) -> list[int]:
    """The domains that runs on this host hold for this namespace."""
    with suppress(OSError):
        sockets = Path("/proc/net/unix").read_text(errors="replace")
        return sorted(map(int, re.findall("@" + _lock_name(r"(\d+)", share), sockets)))
    return []


def _lock(locks: ExitStack, domain: int, share: str) -> bool:
    """An abstract socket is a lock that the system frees however its process ends."""
    lock = locks.enter_context(socket.socket(socket.AF_UNIX))
    try:
        lock.bind(f"\0{_lock_name(domain, share)}")
    except OSError:
        return False
    return True


def _is_quiet(domain: int) -> bool:
    """Whether the discovery ports of the domain's first participants are all free."""
    for participant in range(32):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            try:
                probe.bind(("127.0.0.1", 7410 + 250 * domain + 2 * participant))
            except OSError:
                return False
    return True


@contextmanager
def claim_domain(
    share: str = "", *, required: int | None = None, preferred: int | None = None
) -> Iterator[int]:
    """Hold a domain: ROS_DOMAIN_ID, else `required`, else `preferred` or any that is free.

    Runs can use one domain at once if their `share`, which holds the namespace, differs.
    """
    given = given_domain()
    required = required if given is None else given
    with ExitStack() as locks:
        if required is not None:
            if not _lock(locks, required, share):
                raise RunError(
                    f"another run on this host is using ROS domain {required}; "
                    "choose another ROS_DOMAIN_ID or namespace"
                )
            yield required
        elif preferred is not None and _lock(locks, preferred, share):
            yield preferred
        else:
            for domain in random.SystemRandom().sample(_FREE_DOMAINS, len(_FREE_DOMAINS)):
                is_ours = _lock(locks, domain, _PICKED) and _lock(locks, domain, share)
                if is_ours and _is_quiet(domain):
                    yield domain
                    return
            raise RunError("every ROS domain is in use on this host; set ROS_DOMAIN_ID")
