import numpy as np
from scipy import stats

from platoon_nodes.core.draws import (
    Purpose,
    normal,
    splitmix,
    stream,
    uniform,
    whole_chance,
    whole_draw,
)


def test_splitmix_gives_the_published_outputs_from_a_state_of_zero():
    published = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert [splitmix(n) % 2**64 for n in (1, 2, 3)] == published
    assert splitmix(np.arange(1, 4)).astype(np.uint64).tolist() == published


def test_draws_have_their_distributions():
    key = stream(1, Purpose.LOSS, 0, 1)
    assert stats.kstest([uniform(key, step) for step in range(5000)], "uniform").pvalue > 0.01
    assert stats.kstest([normal(key, step) for step in range(5000)], "norm").pvalue > 0.01


def test_a_whole_draw_is_below_a_whole_chance_just_where_the_fractions_are():
    key, steps = stream(1, Purpose.LOSS, 0, 1), np.arange(500)
    draws, whole = uniform(key, steps), whole_draw(key, steps)
    for chance in (draws, np.nextafter(draws, 1), np.nextafter(draws, 0), 0.0, 1e-300, 0.3, 1.0):
        assert np.array_equal(whole < whole_chance(chance).astype(np.int64), draws < chance)


def test_streams_of_other_seeds_purposes_and_links_are_unrelated():
    addresses = [(1, 1, 0, 1), (2, 1, 0, 1), (1, 2, 0, 1), (1, 1, 1, 0), (1, 1, 0, 2)]
    draws = [uniform(stream(*address), np.arange(20_000)) for address in addresses]
    assert abs(np.corrcoef(draws) - np.eye(5)).max() < 0.03
