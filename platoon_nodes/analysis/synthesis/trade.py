"""The trade between ε, coupling and bound: one design for each ε."""

from dataclasses import dataclass, replace

from platoon_nodes.analysis.certificate.certify import certify
from platoon_nodes.analysis.certificate.fleet import Fleet
from platoon_nodes.analysis.certificate.leader_bounds import timing_of
from platoon_nodes.analysis.certificate.small_gain import small_gain
from platoon_nodes.analysis.certificate.vehicle_bounds import fleet_of
from platoon_nodes.analysis.synthesis.fleet_design import design
from platoon_nodes.analysis.synthesis.options import DesignOptions
from platoon_nodes.analysis.synthesis.refusals import Infeasible
from platoon_nodes.analysis.synthesis.result import DesignResult
from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.scenario.scenario import Scenario

EPSILONS = tuple(tenths / 10 for tenths in range(11))
SCALES = tuple(eighths / 8 for eighths in range(17))


@dataclass(frozen=True)
class TradePoint:
    """The design for one ε, with its coupling and its bounds."""

    epsilon: float
    design: DesignResult
    slope: float  # 1/s², ḡ of the vehicles that take this ε
    position_gain: float | None  # m per m/s², by small gain
    paper_gain: float | None  # the same by Corollary 1
    scenario: Scenario  # with the design's gains
    age: float  # s

    def row(self) -> dict[str, float | None]:
        """This point's row of the trade's table."""
        names = ("epsilon", "slope", "position_gain", "paper_gain")
        return {name: getattr(self, name) for name in names}

    def curve(self) -> list[tuple[float, float]]:
        """(ḡ, position gain) with every vehicle's ḡ scaled alike, as far as that is proved."""
        if self.position_gain is None:
            return []
        fleet, timing, points = fleet_of(self.scenario), timing_of(self.scenario, self.age), []
        for scale in SCALES:
            kinds = [
                replace(kind, gains=replace(kind.gains, kp2=scale * kind.gains.kp2))
                for kind in fleet.kinds
            ]
            gain = small_gain(Fleet(kinds, fleet.labels), timing).position_gain
            if gain is None:
                break
            points.append((scale * self.slope, gain))
        return points


def trade(
    scenario: Scenario | None, options: DesignOptions, progress: Progress = no_progress
) -> list[TradePoint]:
    """A point for each feasible ε. Vehicles with an ε of their own keep it."""
    points, refusals = [], []
    for done, epsilon in enumerate(EPSILONS):
        progress(done, len(EPSILONS))
        try:
            points.append(_point(epsilon, design(scenario, replace(options, epsilon=epsilon))))
        except Infeasible as refusal:
            refusals.append(refusal)
    if not points:
        raise refusals[0]
    return points


def strongest_point(points: list[TradePoint]) -> TradePoint:
    """The point whose design has the largest ḡ, as in the paper's Appendix C."""
    return max(points, key=lambda point: point.slope)


def _point(epsilon: float, found: DesignResult) -> TradePoint:
    taking = [gains for gains in found.own_gains.values() if gains.epsilon == epsilon]
    scenario = found.scenario
    certificate = found.certificate or certify(scenario)
    return TradePoint(
        epsilon,
        found,
        min(gains.slope for gains in taking or [found.gains]),
        certificate.error_gains.position_gain,
        certificate.paper.gain if certificate.paper else None,
        scenario,
        certificate.age.limit if certificate.age else 0.0,
    )
