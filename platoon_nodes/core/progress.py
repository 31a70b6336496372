"""How long work tells its caller how far it is, and what it has to remark."""

from collections.abc import Callable

Progress = Callable[[int, int], None]  # takes the work done, and the total
Say = Callable[[str], None]


def no_progress(done: int, total: int) -> None:
    """The `Progress` of a caller that does not want to know."""


def no_say(message: str) -> None:
    """The `Say` of a caller that does not want to know."""
