"""What a design gives, and its gains file."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from platoon_nodes.analysis.certificate.certify import CertifyResult
from platoon_nodes.analysis.certificate.contraction import row_margin
from platoon_nodes.analysis.certificate.gains import Gains
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import write_text
from platoon_nodes.results.result import Result
from platoon_nodes.scenario.gains import VERSION
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.yaml_file import dump_yaml

HEADER = "# Written by `platoon design`.\n"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DesignResult(Result):
    """The gains that most vehicles get. Where `feasible` is false, `reason` says what to relax."""

    feasible: bool
    reason: str | None = None
    epsilon: float | None = None
    kp0: float | None = None
    kv0: float | None = None
    kv: float | None = None
    kp1: float | None = None
    kp2: float | None = None
    alpha: float | None = None  # s
    margin: float | None = None  # 1/s, the least of any vehicle
    vehicles: dict[int, dict[str, float]] | None = None  # each one's gains, where they differ
    budget: dict[str, float] | None = None
    certificate: CertifyResult | None = None  # of the scenario with these gains
    notes: Sequence[str] = ()
    trade: Sequence[dict[str, float | None]] = ()
    designed: Scenario | None = field(default=None, repr=False)  # None for the paper's program

    @classmethod
    def of(cls, common: Gains, alpha: float, each: Mapping[int, Gains]) -> "DesignResult":
        """A design with these gains, and with the margin of the paper's C3 that each has."""
        blocks = {
            gains: {**asdict(gains), "alpha": alpha, "margin": float(row_margin(gains, alpha))}
            for gains in {common, *each.values()}
        }
        return cls(
            feasible=True,
            **asdict(common),
            alpha=alpha,
            margin=min(block["margin"] for block in blocks.values()),
            vehicles={i: blocks[gains] for i, gains in each.items()} if len(blocks) > 1 else None,
        )

    @property
    def gains(self) -> Gains:
        """Those that most vehicles get."""
        if not self.feasible:
            raise InputError(f"the design has no gains: {self.reason}")
        return Gains.from_mapping(vars(self))

    @property
    def own_gains(self) -> dict[int, Gains]:
        """Each vehicle's gains, where they differ."""
        return {index: Gains.from_mapping(own) for index, own in (self.vehicles or {}).items()}

    @property
    def scenario(self) -> Scenario:
        """The scenario with these gains, to give to `run`, `certify` or `sweep`."""
        gains = {f"platoon.controller.{name}": x for name, x in vars(self.gains).items()}
        return self.designed or load_scenario(None, gains)


def write_gains(found: DesignResult, path: Path) -> None:
    """Write a gains file, which lists only the vehicles that differ from most."""
    document = {"version": VERSION, **found.as_mapping("feasible", "trade")}
    if listed := found.vehicles:
        others = (index for index, own in found.own_gains.items() if own != found.gains)
        document["vehicles"] = {index: {**listed[index]} for index in others}
    write_text(path, HEADER + dump_yaml(document, compact=False))
