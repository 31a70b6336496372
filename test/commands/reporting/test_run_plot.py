"""The plot in a run folder, the thinning beneath it, and the shared Matplotlib look."""

import dataclasses
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import platoon_nodes
from platoon_nodes.commands.reporting import canvas, thinning
from platoon_nodes.commands.reporting.run_plot import plot_run
from platoon_nodes.results.folder import create_folder

SHORT = {"duration": 1, "platoon": {"count": 2}}


def coloured(path, box):
    """Where a part of the picture is neither white, grey nor black."""
    pixels = np.asarray(Image.open(path).crop(box), dtype=int)
    return np.ptp(pixels, axis=2) > 40


@pytest.mark.parametrize("seed", range(8))
def test_thinning_keeps_the_extremes_of_every_span_and_group(seed, tmp_path, monkeypatch):
    random = np.random.default_rng(seed)
    count, rows, spans, most, block = random.integers(1, [40, 200, 30, 8, 500]).tolist()
    monkeypatch.setattr("platoon_nodes.results.run._BLOCK_SAMPLES", block)
    scenario = platoon_nodes.load_scenario({"period": 0.5, "platoon": {"count": count}})
    trace = random.normal(size=(rows, 6, count + 1))
    trace.tofile(create_folder(scenario, "batch", tmp_path) / "trace.bin")
    members = thinning.groups(count, most)
    found = thinning.thin(platoon_nodes.load_run(tmp_path), ["gap"], members, spans)["gap"]
    assert [i for group in members for i in group] == list(range(1, count + 1))
    assert len(found.low) <= spans and len(members) <= most
    width = -(-rows // spans)
    for at, group in enumerate(members):
        for span, first in enumerate(range(0, rows, width)):
            cell = trace[first : first + width, 3, group]
            assert (found.low[span, at], found.high[span, at]) == (cell.min(), cell.max())
            assert found.low_time[span, at] == (first + cell.min(axis=1).argmin()) / 2
            assert found.high_time[span, at] == (first + cell.max(axis=1).argmax()) / 2


def test_along_the_string_each_stretch_keeps_its_worst_follower():
    values = [3, 1, 2, None, None, None, 5, None, 9, 4]
    listed = [{"vehicle": i, "min_gap": v, "peak_jerk": v} for i, v in enumerate(values, 1)]
    run = SimpleNamespace(summary={"per_vehicle": listed})
    assert np.array_equal(thinning.along_string(run, "min_gap", 4), [[2, 7, 10], [1, 5, 4]])
    assert np.array_equal(thinning.along_string(run, "peak_jerk", 4), [[1, 9, 10], [3, 9, 4]])


def test_a_peak_of_one_step_among_a_thousand_vehicles_is_drawn(spiked, tmp_path):
    plot_run(spiked, tmp_path / "plot.png")
    upper_half_of_errors = 64, 96, 680, 170
    columns = coloured(tmp_path / "plot.png", upper_half_of_errors).any(axis=0).nonzero()[0]
    assert len(columns) and columns / 616 * 120 == pytest.approx(33.35, abs=0.7)


@pytest.mark.parametrize(
    ("count", "rows", "value"),
    [
        (1, 0, 0),
        (1, 1, 0),
        (13, 1, 0),
        (13, 2, 1e308),
        (2, 5, -1e308),
        (2, 5, np.inf),
        (13, 5, np.nan),
    ],
)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_any_trace_can_be_drawn(tmp_path, count, rows, value):
    scenario = platoon_nodes.load_scenario({"platoon": {"count": count}})
    np.full((rows, 6, count + 1), float(value)).tofile(
        create_folder(scenario, "ros", tmp_path) / "trace.bin"
    )
    run = platoon_nodes.load_run(tmp_path)
    run = dataclasses.replace(run, summary=run.summary | {"scenario": "$\\x$\n\udcff车" * 20})
    plot_run(run, tmp_path / "plot.png")
    has_gaps = coloured(tmp_path / "plot.png", (60, 456, 684, 612)).any()
    assert has_gaps == (rows > 0 and np.isfinite(value))


@pytest.mark.parametrize(
    ("span", "expected"),
    [
        ((-0.3, 1.1), [0, 0.5, 1]),
        ((0, 60), [0, 20, 40, 60]),
        ((5.1, 5.5), [5.1, 5.2, 5.3, 5.4, 5.5]),
    ],
)
def test_ticks_are_round(span, expected):
    assert canvas.ticks(span, 5) == pytest.approx(expected)


def test_the_plot_of_a_run_loads_no_plotting_library(tmp_path):
    script = (
        "import sys, platoon_nodes;"
        f"platoon_nodes.run({SHORT}, engine='batch', out={str(tmp_path)!r});"
        "print([name for name in ('matplotlib', 'plotly') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
    assert Image.open(tmp_path / "plot.png").format == "PNG"


def test_users_text_is_never_mathtext_and_powers_of_ten_are(tmp_path):
    from platoon_nodes.commands.reporting import style

    broken, figure = r"$\nothing{$ 车", style.new_figure()
    axes = figure.subplots()
    axes.bar([broken, "b", broken * 2], [1, 10, 1000], label=broken)
    axes.set(title=broken, xlabel=broken, yscale="log")
    axes.legend(title=broken)
    style.save(figure, tmp_path / "plot.svg")
    assert [path.name for path in tmp_path.iterdir()] == ["plot.svg"]
    assert all(label.get_parse_math() for label in axes.get_yticklabels())
