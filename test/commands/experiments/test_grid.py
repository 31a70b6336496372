import pytest

from platoon_nodes.commands.experiments.grid import Grid, as_text, parse_varied, read_cases
from platoon_nodes.commands.experiments.plan import make_plan
from platoon_nodes.core.errors import InputError


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0, 0.1,1e-2", [0, 0.1, 0.01]),
        ("[-9,2.5],[-6,1],null", [[-9, 2.5], [-6, 1], None]),
        ("{p: 0.1, r: 0.3},0.2", [{"p": 0.1, "r": 0.3}, 0.2]),
        ("'a,b.csv',c=d.csv,own:Law", ["a,b.csv", "c=d.csv", "own:Law"]),
    ],
)
def test_only_commas_outside_brackets_and_quotes_part_values(text, values):
    assert parse_varied([f"a.b={text}"]) == {"a.b": values}


def test_cells_are_written_as_they_are_typed():
    values = [None, True, 3, 1e-5, [-9, 2.5], {"type": "acc"}, "a,b"]
    assert list(map(as_text, values)) == [
        *("null", "true", "3", "1e-05", "[-9, 2.5]", "{type: acc}", "a,b")
    ]


@pytest.mark.parametrize(
    ("items", "complaint"),
    [
        (["network.loss"], "expected KEY=V1,V2"),
        (["network.loss="], "expected KEY=V1,V2"),
        (["network..loss=1"], "expected KEY=V1,V2"),
        (["a=1,,2"], "--vary a"),
        (["a=[1,2"], "--vary a"),
        (["a=1,1.0"], "listed twice"),
        (["a=1", "a=2"], "given twice"),
    ],
)
def test_bad_lists_are_refused(items, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_varied(items)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("version: 2\nnew: 1", "newer"),
        ("slow: {platoon.lag: 1}", "line 1: slow: unknown key"),
        ("cases: {}", "at least one case"),
        ("cases:\n  a: {}\n  b: 3", "line 3: cases.b: expected a block"),
        ("cases: {off: {}}", "in quotes"),
        ("cases: {a: {3: 1}}", "expected a scenario key"),
        ("[1]", "expected a block"),
    ],
)
def test_bad_cases_are_refused(tmp_path, text, complaint):
    (tmp_path / "cases.yaml").write_text(text)
    with pytest.raises(InputError, match=complaint):
        read_cases(tmp_path / "cases.yaml")


@pytest.mark.parametrize(
    ("grid", "complaint"),
    [
        (({"a": [1]}, {"x": {"a": 2}}), "also varied"),
        (({"seed": [1, 2]}, {}, 2), "not both"),
        (({key: list(range(100)) for key in "abcdef"},), "limits"),
    ],
)
def test_contradictory_or_endless_grids_are_refused(grid, complaint):
    with pytest.raises(InputError, match=complaint):
        Grid(*grid)


def test_a_block_never_wipes_a_varied_key_within_it():
    laws = [{"type": "acc"}, {"type": "ploeg"}]
    grid = Grid({"platoon.controller.headway": [0.7], "platoon.controller": laws})
    found = [point.document["platoon"]["controller"] for point in make_plan({}, grid).points]
    assert [(law["type"], law["headway"]) for law in found] == [("acc", 0.7), ("ploeg", 0.7)]


def test_seeds_count_up_from_the_scenarios_or_are_listed():
    def first_seeds(plan):
        return plan.grid.runs, [point.document["seed"] for point in plan.points]

    assert first_seeds(make_plan({"seed": 7}, Grid({}, seeds=2))) == (2, [7])
    assert first_seeds(make_plan({}, Grid({"seed": [9, 4]}))) == (2, [9, 4])
