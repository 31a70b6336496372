"""How tight the bounds are: the paper's, the small-gain bound, and the worst that is found."""

from platoon_nodes.analysis.certificate.certify import certify
from platoon_nodes.analysis.falsifier.search import falsify
from platoon_nodes.commands.experiments.csv_tables import Row
from platoon_nodes.commands.experiments.study_folder import Study
from platoon_nodes.core.files import write_text
from platoon_nodes.core.keys import by_name
from platoon_nodes.scenario.gains import shipped_gains
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario

COUNT, PERIOD, DURATION = 41, 0.01, 50.0
AMPLITUDES = (0.03, 0.3, 1.0, 100.0)  # m/s²: g is linear, bends, and is saturated
EDITS = 20
TITLES = {
    "paper_bound": "Paper's bound",
    "small_gain_bound": "This bound",
    "falsified": "Falsified",
    "ratio": "Bound ÷ falsified",
    "gap_bound": "Gap: this bound",
    "gap_falsified": "Gap: falsified",
}
Case = tuple[str, dict[str, float], float]  # a name, gains, and a lag in s


def _gains(kp0: float, kv: float, kv0: float, slope: float, epsilon: float) -> dict[str, float]:
    return {"epsilon": epsilon, "kp0": kp0, "kv0": kv0, "kv": kv, "kp1": 0.5, "kp2": slope / 0.5}


def default_cases() -> list[Case]:
    """The table's rows: three sets of gains at three lags, and the paper's printed gains."""
    named = {
        "shipped": shipped_gains(),
        "optimum": _gains(0.6, 0.1361, 1.0321, 0.1701, 1.0),
        "gentle": _gains(0.6, 0.1, 1.2, 0.1, 0.5),
    }
    cases = [(name, gains, lag) for name, gains in named.items() for lag in (0.0, 0.2, 0.5)]
    return [*cases, ("printed", _gains(0.5, 0.15, 0.38, 0.175, 1.0), 0.0)]


def bounds_study(study: Study) -> list[Row]:
    """How tight the proved bounds are, in m per m/s². It writes its table as Markdown too."""
    path = study.file("bounds.md")
    rows = [_row(*case) for case in default_cases()]
    write_text(path, markdown(rows))
    return rows


def markdown(rows: list[Row]) -> str:
    """The table as Markdown."""
    lines = [f"| Gains | Lag, s | {' | '.join(TITLES.values())} |"]
    lines.append("|---" * (2 + len(TITLES)) + "|")
    for row in rows:
        cells = ["none" if row[key] is None else f"{row[key]:.2f}" for key in TITLES]
        lines.append(f"| {row['gains']} | {row['lag']:g} | {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def _row(name: str, gains: dict[str, float], lag: float) -> Row:
    platoon = {"count": COUNT, "lag": lag, "speed_limits": None, "controller": gains}
    scenario = load_scenario({"period": PERIOD, "duration": DURATION, "platoon": platoon})
    certificate = certify(scenario)
    peak, amplitude = _worst(scenario, "position", "peak_position_error")
    paper, bound = certificate.paper, certificate.error_gains.position_gain
    return {
        "gains": name,
        "lag": lag,
        "paper_bound": paper.gain if paper and not lag else None,  # it says nothing of lag
        "small_gain_bound": bound,
        "falsified": peak,
        "ratio": bound and bound / peak,
        "worst_amplitude": amplitude,
        "gap_bound": certificate.error_gains.gap_gain,
        "gap_falsified": _worst(scenario, "gap", "peak_gap_error")[0],
    }


def _worst(scenario: Scenario, aim: str, figure: str) -> tuple[float, float]:
    """The most that is found for each m/s², and the amplitude at which it is."""
    return max(
        (by_name(falsify(scenario, size, aim=aim, edits=EDITS).summary, figure) / size, size)
        for size in AMPLITUDES
    )
