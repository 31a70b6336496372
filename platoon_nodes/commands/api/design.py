"""`platoon_nodes.design`."""

from collections.abc import Sequence
from dataclasses import replace

from platoon_nodes.analysis.synthesis.options import DesignOptions, GainBounds
from platoon_nodes.analysis.synthesis.result import DesignResult, write_gains
from platoon_nodes.commands.api import arguments
from platoon_nodes.commands.api.arguments import File, warn
from platoon_nodes.commands.api.output_file import out_file, plot_file
from platoon_nodes.core.errors import InputError, require
from platoon_nodes.core.progress import Progress, Say, no_progress
from platoon_nodes.scenario.load import Source, load_scenario
from platoon_nodes.scenario.overrides import Overrides, parse_overrides
from platoon_nodes.scenario.traffic_checks import require_fixed


def design(
    scenario: Source = None,
    *,
    epsilon: float | None = None,
    margin: float | None = None,
    alpha: float | None = None,
    kp1: float = DesignOptions.kp1,
    loop_gain: float = DesignOptions.loop_gain,
    min_gap: float | None = None,
    disturbance: float | None = None,
    leader_acceleration: float | None = None,
    max_age: float | None = None,
    position_budget: float | None = None,
    speed_budget: float | None = None,
    kp0: Sequence[float] | None = None,
    kv0: Sequence[float] | None = None,
    kv: Sequence[float] | None = None,
    search_epsilon: bool = False,
    plot: File | None = None,
    out: File | None = None,
    overwrite: bool = False,
    overrides: Overrides = (),
    progress: Progress = no_progress,
    say: Say = warn,
) -> DesignResult:
    """Design gains: the paper's optimum, or each vehicle's own for a scenario.

    Args:
        scenario: a path, the name of a shipped scenario or a dict of scenario keys. Without one,
            the paper's program is solved alone, with no lag, delay or limits.
        epsilon: the weight of the follower's term. By default the scenario's.
        margin: of the paper's condition C3, in 1/s.
        alpha: the α that all vehicles share, in s. By default it is searched for.
        kp1: the most that a neighbour's gap error commands, in m/s².
        loop_gain: the most that a vehicle's small-gain loop may have.
        min_gap: seek the strongest coupling for which this gap is certified, in m.
        disturbance, leader_acceleration, max_age: what to design for, in m/s² and s, in place of
            the scenario's own.
        position_budget, speed_budget: each vehicle's errors, in m and m/s, with `min_gap`.
        kp0, kv0, kv: the least and the greatest value of that gain. By default the paper's, and
            wider where those hold no gains.
        search_epsilon: take the ε with the strongest coupling.
        plot: draw the trade between ε, coupling and bound in this .png, .svg or .pdf.
        out: write the gains to this file.
        overwrite: replace `out` and `plot` even if they are not as this function wrote them.
        overrides: a dict such as {"platoon.count": 20}.
        progress: is called with the work done and the total.
        say: takes each remark. By default they are logged as warnings.

    A request that no gains meet raises nothing, and writes nothing. Bad input raises InputError.
    """
    picture, target = plot_file(plot, "design", overwrite), out_file(out, "design", overwrite)
    if picture and target and picture.path.resolve() == target.path.resolve():
        raise InputError(f"--out and --plot both name {target.path}; give each its own file")
    ranges = {"kp0": kp0, "kv0": kv0, "kv": kv}
    options = DesignOptions(
        bounds=GainBounds(
            **{name: _limits(name, x) for name, x in ranges.items() if x is not None}
        ),
        epsilon=epsilon,
        margin=margin,
        alpha=alpha,
        kp1=kp1,
        loop_gain=loop_gain,
        min_gap=min_gap,
        max_age=max_age,
        disturbance=disturbance,
        leader_acceleration=leader_acceleration,
        position_budget=position_budget,
        speed_budget=speed_budget,
    )
    if search_epsilon and epsilon is not None:
        raise InputError("give either --epsilon or --search-epsilon")
    require("cvxpy", purpose="designing gains")

    from platoon_nodes.analysis.synthesis import fleet_design
    from platoon_nodes.analysis.synthesis.refusals import Infeasible
    from platoon_nodes.analysis.synthesis.trade import strongest_point, trade

    changes = parse_overrides(overrides)
    loaded = load_scenario(scenario or {}, changes) if scenario is not None or changes else None
    if loaded:
        require_fixed(loaded, "the design")
    try:
        points = trade(loaded, options, progress) if search_epsilon or picture else []
        if search_epsilon:
            found = strongest_point(points).design
        else:
            found = fleet_design.design(loaded, options, progress)
    except Infeasible as refusal:
        return DesignResult(feasible=False, reason=str(refusal))
    if target:
        with target.writing() as path:
            write_gains(found, path)
    if picture:
        from platoon_nodes.commands.reporting.analysis_plots import plot_trade

        with picture.writing() as path:
            plot_trade(points, path)
        say(f"Drew {path}.")
    return replace(found, trade=[point.row() for point in points] or ())


def _limits(name: str, value: Sequence[float]) -> tuple[float, float]:
    pair = [*map(float, arguments.several(value))]
    if len(pair) != 2:
        raise InputError(f"{name}: expected the least and the greatest value, not {value!r}")
    return pair[0], pair[1]
