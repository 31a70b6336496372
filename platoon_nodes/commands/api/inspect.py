"""`platoon_nodes.inspect`."""

from dataclasses import dataclass, field
from pathlib import Path

from platoon_nodes.commands.api.arguments import File, choice
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.keywords import pass_on
from platoon_nodes.results.result import Result
from platoon_nodes.tables.bag import BAG_INDEX
from platoon_nodes.tables.choices import Where
from platoon_nodes.tables.describe import KINDS, describe


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class InspectResult(Result):
    """How a data file is read, and its figures in SI. Those of another `kind` of file are None."""

    kind: str
    notes: list[str]
    rows: int | None = None
    duration: float | None = None
    # A speed profile
    top_speed: float | None = None
    distance: float | None = None
    # A recorded platoon
    cars: list[int] | None = None
    names: list[str] | None = None
    speed_std: list[float | None] | None = None
    min_gap: list[float | None] | None = None
    # A link trace
    packets: int | None = None
    sent: int | None = None
    loss: float | None = None
    interval: float | None = None
    longest_interval: float | None = None
    median_delay: float | None = None
    p99_delay: float | None = None
    max_delay: float | None = None
    # A disturbance
    columns: int | None = None
    start: float | None = None
    end: float | None = None
    quantity: str | None = None
    peak: float | None = None
    # A road, which may also have a `top_speed`. Grades are rise over run.
    length: float | None = None
    min_grade: float | None = None
    max_grade: float | None = None
    climb: float | None = None
    stops: int | None = None
    # Delivery by distance
    min_delivery: float | None = None
    max_delivery: float | None = None

    of_kind: list[str] = field(repr=False)  # the fields that this kind of file has

    def _json_names(self) -> list[str]:
        return self.of_kind


def inspect(
    file: File,
    *,
    unit: str | None = None,
    column: str | int | None = None,
    time: str | int | None = None,
    where: Where = None,
    kind: str | None = None,
) -> InspectResult:
    """Say how a speed profile, recorded platoon, link trace, disturbance or road is read.

    Args:
        file: the data file, or a bag's folder.
        unit: where the file does not say: "m/s", "km/h" or "mph"; "s" or "ms" for a trace;
            "%", "degrees" or "ratio" for a road's grade, with any others as in "km, %".
        column: the column to read, by name or by number from 1. In a bag, TOPIC or TOPIC:FIELD.
            For a platoon, the name that its numbered speeds share.
        time: the column that is the clock, where several could be.
        where: keeps one sender's or vehicle's rows, as {"vehicle": 3} or "vehicle=3".
        kind: read it as a "profile", "platoon", "trace", "disturbance", "road" or "delivery",
            whatever it looks like.

    A file that cannot be read with certainty raises InputError.
    """
    if kind is not None:
        choice("kind", kind, KINDS)
    if Path(file).suffix.lower() in (".yaml", ".yml") and Path(file).name != BAG_INDEX:
        raise InputError(f"{file} is no data file. For a scenario, use `platoon certify` or `run`")
    figures = describe(Path(file), unit=unit, column=column, time=time, where=where, kind=kind)
    return pass_on(InspectResult, **figures, of_kind=list(figures))
