import importlib.util

import cvxpy as cp
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import ROOT, few

from platoon_nodes import InputError, find_coordinates
from platoon_nodes.analysis.certificate import coordinates


@pytest.fixture(scope="module")
def truck():
    spec = importlib.util.spec_from_file_location("truck", ROOT / "examples/truck_with_drag.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_trucks_with_drag_keep_to_the_bound(truck, capsys):
    found, gains = truck.main(), truck.GAINS
    assert "for any number of trucks" in capsys.readouterr().out
    assert found.margin > 0.1  # the paper's own coordinates give that much without drag

    def motion(time, state):
        error, rate = np.reshape(state, (2, -1))
        link = gains["kp1"] * np.tanh(gains["kp2"] * -np.diff(error, prepend=0))
        link -= gains["kv"] * np.diff(rate, prepend=0)
        command = link - gains["epsilon"] * np.append(link[1:], 0)
        command -= gains["kp0"] * error + gains["kv0"] * rate
        drag = truck.DRAG * (truck.DESIRED_SPEED**2 - (truck.DESIRED_SPEED + rate) ** 2)
        return np.append(rate, command + drag + 0.05 * np.sin(0.7 * time))

    time = np.linspace(0, 40, 200)
    states = solve_ivp(motion, (0, 40), [2.0] * 6 + [0.0] * 6, t_eval=time, rtol=1e-8).y
    norm = np.hypot(states[:6], states[6:]).max(axis=0)
    assert (norm <= found.bound(time, initial_error=2.0, disturbance=0.05)).all()


@pytest.mark.parametrize("solvers", [cp.installed_solvers(), ["SCS"]], ids=["all", "SCS alone"])
def test_it_finds_coordinates_that_a_change_of_basis_hides(solvers, monkeypatch):
    """Diagonal blocks have the margin 1 − 1.5·0.2, and the eigenvalues allow no more."""
    monkeypatch.setattr(cp, "installed_solvers", lambda: solvers)
    monkeypatch.setattr(coordinates, "SEARCH_ROUNDS", few(1, coordinates.SEARCH_ROUNDS))
    basis = np.array([[1, 3, 0], [0, 1, -2], [0.5, 0, 1]])
    own, neighbour = (
        [basis @ np.diag(values) @ np.linalg.inv(basis)] for values in ([-1, -2, -3], [0.2, 0, 0.1])
    )
    assert np.linalg.eigvalsh(own[0] + own[0].T).max() > 0
    found = find_coordinates(own=own, neighbour=neighbour, epsilon=0.5)
    assert 0.69 <= found.margin <= 0.7 + 1e-9
    assert found.k == pytest.approx(np.linalg.cond(found.transform))


def test_an_unstable_vehicle_has_no_bound():
    found = find_coordinates(own=[[[0.1]]], neighbour=[[[0.2]]], epsilon=1)
    assert found.margin == pytest.approx(-0.5) and found.gain is None
    with pytest.raises(ValueError, match="nothing is proved"):
        found.bound(1.0)


def test_a_broken_solver_leaves_the_plain_coordinates(monkeypatch):
    def broken(problem, **options):
        raise cp.SolverError("numerical trouble")

    monkeypatch.setattr(cp.Problem, "solve", broken)
    assert not find_coordinates(
        own=[[[0, 1], [-1, -2]]], neighbour=[np.eye(2) / 99], epsilon=0
    ).holds


@pytest.mark.parametrize(
    "change",
    [
        {"own": []},
        {"own": [[[1, 2]]]},
        {"own": [[[np.nan]]]},
        {"own": [[["a"]]]},
        {"neighbour": [np.eye(2)]},
        {"epsilon": 2},
        {"largest_condition": 1},
    ],
)
def test_bad_input_is_refused(change):
    with pytest.raises(InputError, match=next(iter(change))):
        find_coordinates(**{"own": [[[-1]]], "neighbour": [[[0]]], "epsilon": 0, **change})
