"""C-V2X mode 4: each sender reserves a resource that it has sensed to be free, for about a second.

After Gonzalez-Martin, Sepulcre, Molina-Masegosa and Gozalvez, arXiv 1807.06508.
"""

import math

from platoon_nodes.core.columns import shared, shared_apart
from platoon_nodes.core.draws import uniform
from platoon_nodes.world.radio.curves import MOST_RAISES, RAISE_STEP, Receiver, coarse, received
from platoon_nodes.world.radio.state import Air, Medium

BYTES = 190  # the size that the error curves are for
SUBFRAMES = 1000.0  # a second
# By subchannels: resource blocks for a frame, the first SINR in dB, and errors in steps of 2 dB.
_CODINGS = {
    2: (12, -2, (1.0, 0.9, 0.7, 0.3, 0.09, 0.02, 0.002, 0.001)),
    4: (10, 0, (1.0, 0.9, 0.7, 0.4, 0.13, 0.045, 0.017, 0.007, 0.001)),
}
SUBCHANNELS = tuple(_CODINGS)


def receiver(subchannels: int) -> Receiver:
    """A C-V2X receiver of beacons that take so many subchannels."""
    blocks, first, errors = _CODINGS[subchannels]
    curve = (*((first + 2.0 * k, e) for k, e in enumerate(errors)), (20.0, 1e-3), (20.01, 1e-4))
    noise = -95 + 10 * math.log10(blocks / 50)
    return Receiver(5.91, antenna_height=1.5, sensing=-90.5, noise=noise, error_curve=curve)


@shared
def _excluded(senders: float, resources: float) -> float:
    """E(s) = s/2 + Σ max(1 − k/(N − s/2), 0) for k = 1 … s/2: what s senders are sensed to hold."""
    half = senders / 2.0
    if half >= resources:
        return resources
    terms = min(half, resources - half)
    return half + max(terms - terms * (terms + 1.0) / (2.0 * (resources - half)), 0.0)


@shared
def busy_ratio(heard: float, rate: float, subchannels: float) -> float:
    """The share of the resources that the frames which a vehicle hears take up."""
    resources = SUBFRAMES * subchannels / rate
    return _excluded(heard / rate, resources) / resources


@shared_apart
def _heard(m: Medium, sender: int, raises: int) -> float:
    """Frames a second that the sender senses above a raised threshold."""
    a, c = m.air, m.curves
    heard: float = a.density * a.traffic_rate * c.area[raises]
    for j in range(a.count + 1):
        level = received(c, a.power - raises * RAISE_STEP, a.place[j] - a.place[sender])
        heard += a.rate[j] * c.sensed[level]
    return heard


@shared
def _raises(m: Medium, sender: int, rate: float) -> int:
    """How often the threshold must be raised to leave a fifth of the resources to choose from."""
    too_few, enough = -1, MOST_RAISES
    while enough - too_few > 1:
        middle = (too_few + enough) // 2 if too_few >= 0 else 0
        if busy_ratio(2.0 * _heard(m, sender, middle), rate, m.air.subchannels) <= 0.8:
            enough = middle
        else:
            too_few = middle
    return enough


@shared_apart
def _clear(
    m: Medium, listed: int, path: int, level: int, rate: float, heard: float, raises: int
) -> tuple[float, float]:
    """K = Π (1 − h·w), and the mean of its square over the reservations that may be made.

    w = (1 − (1 − 1/λ)·t) · (N − 2E + C)/(N − E)² is the chance that two hold the same resource.
    """
    c, each = m.curves, m.interferers
    resources = SUBFRAMES * m.air.subchannels / rate
    excluded = min(_excluded(heard / rate, resources), 0.8 * resources)
    mean = mean_square = 1.0
    for k in range(listed):
        t = c.sensed[max(c.level_at[each.to_sender[k]] - raises * RAISE_STEP, 0)]
        h = c.harm[path, coarse(level), c.coarse_at[each.to_receiver[k]]]
        correlation = c.correlation[each.to_sender[k]]
        apart = 1.0 - correlation / c.correlation[0]
        common = excluded * (correlation / c.area[0] + apart * excluded / resources)
        unaware = 1.0 - (1.0 - 1.0 / max(rate, 10.0)) * t
        shared_choice = max(resources - 2.0 * excluded + common, 0.0) / (resources - excluded) ** 2
        w = min(unaware * shared_choice * each.rate[k] / rate, 1.0)
        mean *= 1.0 - w * h
        mean_square *= 1.0 - w * h * (2.0 - h)
    return mean, mean_square


@shared
def spared(
    m: Medium, listed: int, sender: int, receiver: int, path: int, level: int
) -> tuple[float, float]:
    """The share of frames, of those that would arrive alone, that is spared, and its mean square:

    (1 − λ/1000) · (α·K₂ + (1 − α)·K₃)
    """
    a = m.air
    rate = 1e9 / a.stations.interval_ns[sender]
    raises = _raises(m, sender, rate)
    k2, k2_squared = _clear(m, listed, path, level, rate, a.heard[sender], 0)
    k3, k3_squared = _clear(m, listed, path, level, rate, 2.0 * _heard(m, sender, raises), raises)
    alpha = min(max(2.0 * a.busy[sender] - 0.4, 0.0), 1.0)
    listens = max(1.0 - a.rate[receiver] / SUBFRAMES, 0.0)
    return (
        listens * (alpha * k2 + (1.0 - alpha) * k3),
        listens * (alpha * k2_squared + (1.0 - alpha) * k3_squared),
    )


@shared
def renew_reservations(a: Air, now_ns: int) -> None:
    """One lasts 0.5 to 1.5 s, or 5 to 15 beacons if that is longer. The first is partly over."""
    for i in range(a.count + 1):
        if now_ns >= a.reserved_until_ns[i]:
            share = uniform(a.reservation_key[i], a.reservation[i]) + (0.5 if now_ns else 0.0)
            a.reserved_until_ns[i] = now_ns + int(share * max(10 * a.stations.interval_ns[i], 1e9))
            a.reservation[i] += 1


@shared
def spared_in_reservation(draw: float, mean: float, mean_square: float) -> float:
    """A reservation is clear or harmed, with the chance and the harm that keep both moments."""
    if mean >= 1.0:
        return 1.0
    harm = min(max(2.0 - (1.0 - mean_square) / (1.0 - mean), 1.0 - mean), 1.0)
    return 1.0 - harm if draw * harm < 1.0 - mean else 1.0
