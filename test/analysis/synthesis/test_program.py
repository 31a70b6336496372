import cvxpy as cp
import numpy as np
import pytest
from analysis.certificate.reference import jacobian_margin, jacobian_rows

from platoon_nodes.analysis.synthesis.options import GainBounds
from platoon_nodes.analysis.synthesis.program import ConeProgram

# ε, margin: best α, ḡ, kv, kp0, kv0, c², J̄
TABLE = {
    (1, 0.001): (0.78, 0.1702, 0.1327, 0.6, 1.0105, 0.4327, 0.2158),
    (0, 0.001): (0.78, 0.3404, 0.2655, 0.6, 1.0105, 0.4327, 0.4317),
    (1, 0.1): (0.82, 0.1354, 0.1111, 0.6, 1.0389, 0.4503, 0.1751),
    (0.5, 0.1): (0.82, 0.1806, 0.1481, 0.6, 1.0389, 0.4503, 0.2335),
}


@pytest.mark.parametrize("solver", sorted({"ECOS", "CLARABEL"} & set(cp.installed_solvers())))
@pytest.mark.parametrize(("epsilon", "margin"), TABLE)
def test_it_reproduces_the_reference_table(epsilon, margin, solver):
    program = ConeProgram(GainBounds(), 0.5, margin)
    program.solver = solver
    alpha = program.best_alpha(epsilon)
    gains = program.gains(epsilon, alpha)
    c2, j_bar, _ = jacobian_rows(gains, alpha)
    found = (alpha, gains.slope, gains.kv, gains.kp0, gains.kv0, c2, j_bar)
    assert found == pytest.approx(TABLE[epsilon, margin], abs=2e-4)
    assert jacobian_margin(gains, alpha) >= margin


@pytest.mark.parametrize("alpha", [0.3, 2])
def test_far_alphas_are_infeasible(alpha):
    program = ConeProgram(GainBounds(), 0.5, 0.001)
    assert program.gains(1, alpha) is None
    assert program.largest_margin(1, alpha) < 0.001


def test_clarabel_stands_in_where_ecos_is_absent(monkeypatch):
    monkeypatch.setattr(cp, "installed_solvers", lambda: ["CLARABEL", "SCS"])
    assert ConeProgram(GainBounds(), 0.5, 0.1).solver == "CLARABEL"


def test_the_search_finds_a_narrow_window_of_alpha():
    program = ConeProgram(GainBounds(), 0.5, 0.296)
    assert program.gains(0.5, 0.8) is None and program.gains(0.5, 0.9) is None
    alpha = program.best_alpha(0.5)
    assert jacobian_margin(program.gains(0.5, alpha), alpha) >= 0.296


def test_the_search_agrees_with_trying_every_alpha():
    program = ConeProgram(GainBounds(kp0=(0.1, 2.0), kv0=(0.1, 2.5)), 0.5, 0.05)
    every = {alpha: program.gains(0.3, alpha) for alpha in np.arange(30, 151) / 100}
    best = max((a for a in every if every[a]), key=lambda alpha: every[alpha].slope)
    assert program.best_alpha(0.3) == best


def test_a_solver_that_claims_too_much_yields_no_gains(monkeypatch):
    program, solve = ConeProgram(GainBounds(), 0.5, 0.1), cp.Problem.solve

    def boastful(problem, **options):
        solve(problem, **options)
        program.slope.value = 1.05 * program.slope.value

    monkeypatch.setattr(cp.Problem, "solve", boastful)
    assert program.gains(0.5, 0.82) is None


def test_a_solver_that_breaks_yields_no_gains(monkeypatch):
    def broken(problem, **options):
        raise cp.SolverError("numerical trouble")

    monkeypatch.setattr(cp.Problem, "solve", broken)
    assert ConeProgram(GainBounds(), 0.5, 0.1).gains(0.5, 0.82) is None
