import io
from itertools import product

import numpy as np
import pytest

from platoon_nodes.commands.experiments.medians import Medians
from platoon_nodes.commands.reporting.sweep_plots import sweep_figures


def medians(rows, keys):
    found = Medians(keys, io.BytesIO())
    for row in rows:
        found.add(row)
    return found.rows()


def figures(levels, value=lambda row: 1.0, metric="min_gap"):
    rows = [dict(zip(levels, cells, strict=True)) for cells in product(*levels.values())]
    rows = [
        row | {"status": "completed", "collision_count": 0, "min_gap": value(row)} for row in rows
    ]
    return dict(sweep_figures(medians(rows, list(levels)), list(levels), metric))


def test_each_value_is_drawn_at_its_own_place_in_its_own_panel():
    levels = {"case": ["1", "2"], "x": ["10", "2", "3"], "y": ["5", "4"]}
    drawn = figures(levels, lambda row: float(row["case"] + row["y"]) * 100 + float(row["x"]))
    for case in (1, 2):
        expected = [[case * 1000 + y * 100 + x for x in (2, 3, 10)] for y in (4, 5)]
        lines, cells = (drawn[name].axes[case - 1] for name in ("min_gap", "min_gap_map"))
        assert lines.get_title() == cells.get_title() == str(case)
        assert [list(line.get_xdata()) for line in lines.lines] == [[2, 3, 10]] * 2
        assert [list(line.get_ydata()) for line in lines.lines] == expected
        assert np.array_equal(cells.images[0].get_array(), expected)
        assert [label.get_text() for label in cells.get_xticklabels()] == ["2", "3", "10"]


@pytest.mark.parametrize(
    ("levels", "panels"),
    [
        ({}, [1]),
        ({"case": ["a", "b"]}, [1]),
        ({"case": ["a", "b"], "x": ["1"]}, [1]),
        ({"x": ["null", "{}"], "y": ["1"]}, [1]),
        ({"x": ["1", "2"], "y": ["a", "b"], "z": ["1", "2", "3"]}, [3, 3]),
        ({"case": list(map(str, range(25))), "x": ["1", "2"]}, []),
    ],
)
def test_every_shape_of_sweep_has_its_pictures(levels, panels):
    drawn = figures(levels, metric="collision_rate").values()
    assert [sum(axes.get_label() != "<colorbar>" for axes in f.axes) for f in drawn] == panels


def test_a_rate_over_many_runs_is_drawn_in_decades_that_part_it_from_none():
    rows = [
        {"k": k, "status": "completed", "collision_count": int(k == "1" and n < 2)}
        for k in "01"
        for n in range(2000)
    ]
    [(_, figure)] = sweep_figures(medians(rows, ["k"]), ["k"], "collision_rate")
    axes = figure.axes[0]
    none, rare = (axes.transScale + axes.transLimits).transform([(0, 0), (0, 1e-3)])[:, 1]
    assert 0 < none < rare - 0.2


def test_on_a_map_the_least_saving_is_the_darkest():
    cells = [{"x": x, "y": y, "saving": float(x + y) / 100} for x, y in product("01", "01")]
    points = medians([{"status": "completed", **row} for row in cells], ["x", "y"])
    image = dict(sweep_figures(points, ["x", "y"], "saving"))["saving_map"].axes[0].images[0]
    assert sum(image.to_rgba(0.0)) < sum(image.to_rgba(0.11))
