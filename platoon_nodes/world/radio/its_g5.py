"""ITS-G5, which is IEEE 802.11p: senders listen before they talk.

After Sepulcre, Gonzalez-Martin, Gozalvez and others, arXiv 2104.07923.
"""

import math

from platoon_nodes.core.columns import Floats, shared
from platoon_nodes.core.draws import uniform
from platoon_nodes.world.radio.curves import Receiver, coarse
from platoon_nodes.world.radio.state import Medium

BITRATES = (3.0, 4.5, 6.0, 9.0, 12.0, 18.0, 24.0, 27.0)  # Mb/s
SENSING = -85.0  # dBm, of a frame
ENERGY_SENSING = -65.0  # dBm, of anything else
_SLOT = 13e-6  # s
_ERRORS_BY_EB_N0 = {5: 1.0, 10: 0.4, 15: 0.015, 20: 0.004, 25: 0.003, 30: 0.002, 35: 0.001}


def receiver(bitrate: float) -> Receiver:
    """An ITS-G5 receiver at a bitrate in Mbit/s."""
    gain = 10 * math.log10(10 / bitrate)
    curve = tuple((eb_n0 - gain, error) for eb_n0, error in _ERRORS_BY_EB_N0.items())
    return Receiver(5.89, antenna_height=1.0, sensing=SENSING, noise=-95.0, error_curve=curve)


def air_time(size: int, bitrate: float) -> float:
    """The time in s that a beacon of `size` bytes is on the air, at a bitrate in Mbit/s."""
    return 40e-6 + 8 * (size + 30) / (bitrate * 1e6)


@shared
def busy_ratio(heard: float, frame_time: float) -> float:
    """Frames that overlap fill less of the channel than their sum, u."""
    u = min(heard * frame_time, 1.84)
    return -0.2481 * u * u + 0.913 * u + 0.003844


@shared
def _drawn(draw: float, hidden: float, early: float, late: float, near: float, tie: float) -> float:
    """What one interferer spares of a periodic sender's beacons, as a multiple of the mean.

    The draw stands for the time between the two senders' beacons, which stays as it is. With the
    chance `hidden` each, the interferer's frame starts first and does the harm `early`, or starts
    second and does the harm `late`. With the chance `near`, both wait for the same frame to end,
    and pick the same slot after it in an eighth to seven eighths of cases, with the harm `tie`.
    """
    harm = 0.0
    if draw < hidden:
        harm = early
    elif draw > 1.0 - hidden:
        harm = late
    elif 0.5 <= draw < 0.5 + near:
        harm = tie * (math.floor(4.0 * (draw - 0.5) / near) + 0.5) / 4.0
    return (1.0 - harm) / (1.0 - hidden * (early + late) - near * tie / 2.0)


@shared
def _look_up(m: Medium, listed: int, path: int, row: int) -> None:
    c, each = m.curves, m.interferers
    for k in range(listed):
        to_sender, to_receiver = each.to_sender[k], each.to_receiver[k]
        each.sensed_by_sender[k] = c.sensed_at_level[to_sender]
        each.sensed_by_receiver[k] = c.sensed_at_level[to_receiver]
        each.correlation[k] = c.correlation[to_sender]
        each.harm[k] = c.harm[path, row, c.coarse_at[to_receiver]]


@shared
def _product(factors: Floats, count: int) -> float:
    """Four at a time, since each step must wait for the one before."""
    product = factors[count] = factors[count + 1] = factors[count + 2] = 1.0
    for k in range(0, count, 4):
        product *= (factors[k] * factors[k + 1]) * (factors[k + 2] * factors[k + 3])
    return product


@shared
def spared(m: Medium, listed: int, sender: int, path: int, level: int, is_periodic: bool) -> float:
    """The share of frames, of those that would arrive alone, that the listed interferers spare:

    Π (1 − r·(n·same + hidden)) · (1 − h·((1 − n)·same + (2 − r)·hidden))
    """
    a, c, each = m.air, m.curves, m.interferers
    busy, key = a.busy[sender], a.overlap_key[sender]
    shared_busy, stronger_within = busy / c.correlation[0], c.stronger_within[level]
    _look_up(m, listed, path, coarse(level))
    for k in range(listed):
        r, t, h = each.sensed_by_receiver[k], each.sensed_by_sender[k], each.harm[k]
        n = 1.0 if each.to_receiver[k] < stronger_within else 0.0
        pace = each.rate[k] / (1.0 - shared_busy * each.correlation[k])
        same, hidden = _SLOT * pace * t, a.air_time * pace * (1.0 - t)
        receiver_is_free = 1.0 - r * (n * same + hidden)
        frame_survives = 1.0 - h * ((1.0 - n) * same + (2.0 - r) * hidden)
        spares = max(receiver_is_free, 0.0) * max(frame_survives, 0.0)
        if is_periodic:
            spares *= _drawn(
                uniform(key, each.who[k]),
                hidden=min(a.air_time * pace, 0.25),
                early=(1.0 - t) * (r + h * (1.0 - r)),
                late=(1.0 - t) * h,
                near=min(2.0 * _SLOT * each.rate[k] * (1.0 - busy), 0.25),
                tie=t * (r if n else h),
            )
        each.spares[k] = spares
    return _product(each.spares, listed)
