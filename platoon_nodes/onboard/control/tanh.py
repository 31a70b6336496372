"""tanh from products, sums and one division.

The C library's tanh takes one number at a time and most of a batch step. This form vectorises,
and gives the same bits compiled or not.
"""

from platoon_nodes.core.columns import shared


@shared
def tanh(x: float) -> float:
    """Within a few units in the last place.

    Nine terms of Lambert's continued fraction give tanh(x/4) as p/q, and
    tanh(2y) = 2·tanh(y) / (1 + tanh²(y)) is applied twice. Beyond 20, tanh rounds to 1.
    """
    y = 0.25 * min(max(x, -20.0), 20.0)
    s = y * y
    fourth = s * s
    p = y * (34459425.0 + s * 4729725.0 + fourth * (135135.0 + s * 990.0 + fourth))
    q = 34459425.0 + s * 16216200.0 + fourth * (945945.0 + s * 13860.0 + fourth * 45.0)
    p, q = 2.0 * p * q, p * p + q * q
    return 2.0 * p * q / (p * p + q * q)
