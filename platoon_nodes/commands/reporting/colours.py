"""Colours that stay apart for colour-blind readers."""

import numpy as np

ERROR, BOUND, ALARM = "#0072b2", "#d55e00", "#c1121f"
STOPPED, FALLBACK = "#7b8794", "#e69f00"
INK, MUTED, GRID = "#1f2933", "#616e7c", "#e4e7eb"
# Okabe and Ito's palette, for things with no order, such as runs or controllers.
SERIES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000", "#999999")

_HEAD_TO_TAIL = np.array(
    [[68, 1, 84], [62, 73, 137], [42, 120, 142], [34, 168, 132], [122, 200, 70], [226, 190, 20]]
)


def along_string(count: int) -> list[str]:
    """A colour for each follower: dark for the first, and light for the last."""
    stops, places = np.linspace(0, 1, len(_HEAD_TO_TAIL)), np.linspace(0, 1, count)
    channels = np.transpose([np.interp(places, stops, channel) for channel in _HEAD_TO_TAIL.T])
    return ["#" + bytes(colour).hex() for colour in channels.round().astype(np.uint8)]
