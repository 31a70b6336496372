"""How long work tells its caller how much is done, and of how much."""

from collections.abc import Callable

Progress = Callable[[int, int], None]


def no_progress(done: int, total: int) -> None:
    pass
