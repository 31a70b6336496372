"""Calls whose keywords are known only at run time, such as a command's options."""

from collections.abc import Callable
from typing import TypeVar

_Result = TypeVar("_Result")


def pass_on(function: Callable[..., _Result], /, *given: object, **keywords: object) -> _Result:
    """What a function gives for these. Its own signature is the one place that types them."""
    return function(*given, **keywords)
