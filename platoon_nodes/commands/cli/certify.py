"""`platoon certify`."""

import math
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import click

from platoon_nodes.commands.cli.guidance import suggest_next
from platoon_nodes.commands.cli.options import (
    json_option,
    overwrite_option,
    plot_option,
    set_option,
)
from platoon_nodes.commands.cli.printing import print_json, print_table, progress_bar, say
from platoon_nodes.core.errors import EXIT_VERDICT_NO
from platoon_nodes.core.keywords import pass_on
from platoon_nodes.core.rounding import at_least, at_most, figure
from platoon_nodes.core.text import command_line

if TYPE_CHECKING:
    import numpy as np

    from platoon_nodes.analysis.certificate.arrangement import Arrangement
    from platoon_nodes.analysis.certificate.certify import CertifyResult
    from platoon_nodes.analysis.certificate.contraction import Contraction
    from platoon_nodes.analysis.certificate.pairs import Pairs
    from platoon_nodes.analysis.certificate.radio_credit import RadioCredit
    from platoon_nodes.analysis.certificate.route_gaps import RouteGaps
    from platoon_nodes.analysis.certificate.stopping import Stopping

_MOST_ROWS = 12
_STRETCHES_IN_A_ROW = 5


@click.command("certify")
@click.argument("scenario")
@click.option(
    "--max-age",
    type=float,
    help="Prove the bounds for beacons up to this old, s.  [default: the network's limit, or "
    "where beacons can be lost, the greatest age under this seed]",
)
@click.option(
    "--min-gap",
    type=float,
    help="Exit with 1 unless this gap is proved, m. The safe spacing is for this gap, or else for "
    "expect.min_gap.",
)
@click.option(
    "--disturbance",
    type=float,
    help="Prove the bounds for any disturbance up to this size, m/s².  [default: the scenario's]",
)
@click.option(
    "--leader-acceleration",
    type=float,
    help="Prove the bounds for any acceleration of the leader, or any command of a driven one, "
    "up to this size, m/s².  "
    "[default: the scenario's]",
)
@click.option(
    "--arrange",
    type=click.Path(path_type=Path, dir_okay=False),
    help="Write the scenario with the order, braking limits and spacings that make the proved "
    "platoon shortest.",
)
@click.option("--keep-order", is_flag=True, help="With --arrange, leave the order as it is.")
@click.option(
    "--paper", is_flag=True, help="Print the paper's condition even where it does not hold."
)
@plot_option("Draw the safe gaps against speed, and the bounds over a run's errors.")
@overwrite_option
@set_option
@json_option
def command(
    scenario: str, as_json: bool, paper: bool, arrange: Path | None, **options: object
) -> None:
    """Find the safe gaps, and prove bounds on errors and gaps, or name what fails.

    The exit code is 1 where nothing is proved. With --arrange, it is 0 once the file is written.
    --json has every reason why errors are not bounded.
    """
    from platoon_nodes.commands.api.certify import certify

    with progress_bar("Certifying"):
        result = pass_on(certify, scenario, arrange=arrange, say=say, **options)
    if as_json:
        print_json(result.to_dict())
    else:
        describe(result, paper=paper)
        if result.arranged:
            click.echo()
            _describe_arrangement(result.arranged)
        suggest_next(_next(result, arrange))
    is_proved = result.certified if options["min_gap"] is None else result.keeps_gap
    if not (is_proved or result.arranged):
        raise click.exceptions.Exit(EXIT_VERDICT_NO)


def _next(certificate: "CertifyResult", arranged: Path | None) -> str:
    if arranged:
        return f"`{command_line(['platoon', 'run', str(arranged)])}` drives the arranged platoon."
    if not certificate.stopping.is_fixed:
        return "`platoon run` drives it, and `platoon sweep` repeats that over seeds."
    if certificate.stopping.holds:
        return "`platoon run` drives it, and `platoon falsify --aim braking` seeks its worst stop."
    if certificate.certified:
        return "`platoon run` drives it, and `platoon falsify` seeks its worst disturbance."
    if certificate.failures:
        return "`platoon design` seeks gains for which bounds can be proved."
    return "`platoon run` and `platoon falsify` measure what is not proved."


def describe(certificate: "CertifyResult", *, paper: bool = False) -> None:
    """Print a certificate: its three answers, and the figures of each proof.

    The paper's condition is among them where it holds and errors are the subject, or with `paper`.
    """
    from platoon_nodes.analysis.certificate.certify import answers

    for question, answer in answers(certificate).items():
        click.echo(f"{question:<27}{answer}")
    if certificate.stopping.safe_gaps is not None:
        click.echo()
        _describe_stopping(certificate.stopping)
    pairs = certificate.stopping.pairs
    if pairs and certificate.along_route:
        click.echo()
        _describe_route(certificate.along_route, pairs)
    if pairs and certificate.credit:
        click.echo()
        _describe_radio(certificate.credit, pairs)
    is_about_errors = certificate.proofs != ["shield"]
    if is_about_errors and certificate.error_gains.holds:
        click.echo()
        _describe_bounds(certificate)
    if certificate.paper and (paper or (is_about_errors and certificate.paper.holds)):
        click.echo()
        _describe_contraction(certificate.paper)
    elif paper:
        click.echo("\nThe paper's Corollary 1 is for its own law, in a platoon by itself.")


def _metres(gap: float) -> str:
    return f"{gap:.3f}" if gap < math.inf else "none"


def _gap_rows(shield: "Stopping") -> list[tuple[str, ...]]:
    """Neighbours with one safe gap share a row. Where only some gaps are proved, it says which."""
    assert shield.safe_gaps is not None and shield.proved is not None
    rows: list[tuple[str, ...]] = []
    first = 1
    for (gap, proved), alike in groupby(zip(shield.safe_gaps, shield.proved, strict=True)):
        last = first + sum(1 for _ in alike) - 1
        who = str(first) if first == last else f"{first} to {last}"
        rows.append((who, _metres(gap), "yes" if proved else "no"))
        first = last + 1
    return rows if len(rows) <= _MOST_ROWS else [*rows[:_MOST_ROWS], ("the rest", "see --json", "")]


def _describe_stopping(shield: "Stopping") -> None:
    header = ["Follower", f"safe gap at {shield.speed:.4g} m/s, m"]
    if shield.is_used and not shield.holds:
        header.append("proved")
    print_table(header, [row[: len(header)] for row in _gap_rows(shield)])
    if shield.gaps and shield.gaps.within[0] < shield.gaps.within[1]:
        click.echo("Each is for the worst slopes that the run can reach.")
    if shield.has_changes:
        click.echo("Each is the greatest behind any vehicle that the follower may come to follow.")
    for cut_in in shield.cut_ins:
        click.echo(f"V{cut_in.text[1:]}.")
    if most := shield.neediest:
        click.echo(f"Vehicle {most.vehicle} needs the most, {most.safe_gap:.3f} m:")
        for cause, part in most.parts:
            click.echo(f"  {part:+8.2f} m for {cause}")
    if (fastest := shield.fastest_with_nothing_in_sight) < math.inf:
        click.echo(
            "Something may stand beyond the radar's range, so with nothing in sight a shield "
            f"allows {at_least(fastest, 3)} m/s."
        )
    click.echo("These gaps assume that:")
    for premise in [*shield.premises, *shield.conditions]:
        click.echo(f"  - {premise}")
    if not shield.is_used:
        click.echo("They are safe only with a shield, which `--set 'shield={}'` adds.")
        for reason in shield.reasons[1:]:
            click.echo(f"Even then, {reason}.")
    if shield.warning:
        click.echo(shield.warning)


def _longest_and_mean(gaps: "np.ndarray", pairs: "Pairs") -> tuple[str, str]:
    return _metres(gaps.max()), _metres(pairs.platoon_mean(gaps))


def _describe_route(route: "RouteGaps", pairs: "Pairs") -> None:
    rows, size = [], _STRETCHES_IN_A_ROW
    for at in range(0, len(route.gaps), size):
        gaps, (start, end) = route.gaps[at : at + size].max(axis=0), route.edges[[at, at + size]]
        rows.append((f"{start:,.0f} to {end:,.0f}", *_longest_and_mean(gaps, pairs)))
    print_table(["Along the road, m", "longest safe gap, m", "mean, m"], rows)
    click.echo(
        f"The worst place is at {route.position:,.0f} m, for vehicle {route.vehicle}. The grade is "
        f"{route.grades[0]:.1%} there, and {route.grades[1]:.1%} as far ahead as its shield looks."
    )


def _describe_radio(credit: "RadioCredit", pairs: "Pairs") -> None:
    rows = {f"{age:g} s old": gaps for age, gaps in credit.by_age.items()}
    print_table(
        ["With beacons at most", "longest safe gap, m", "mean, m"],
        [
            (name, *_longest_and_mean(gaps, pairs))
            for name, gaps in (rows | {"by radar alone": credit.by_radar_alone}).items()
        ],
    )
    if credit.kept_age is None:
        click.echo("How old beacons get is not known, since batch cannot run this scenario.")
        return
    seed = "this seed" if credit.kept_age_source == "seed" else "any seed"
    click.echo(
        f"Under {seed}, outages aside, beacons from the vehicle ahead get {credit.kept_age:g} s "
        f"old. shield.beacon_age is {credit.beacon_age:g} s."
    )
    if credit.too_old_for:
        click.echo(
            f"That is too old for vehicle {credit.too_old_for[0]}: at its safe gap its shield may "
            "brake in cruise. The margin holds all the same."
        )


def _describe_arrangement(found: "Arrangement") -> None:
    rows = zip(found.order, found.braking_limits, ["", *map(_metres, found.safe_gaps)], strict=True)
    print_table(
        ["Arranged", "was vehicle", "braking limit, m/s²", "safe gap, m"],
        [(str(new), str(old), f"{limit:g}", gap) for new, (old, limit, gap) in enumerate(rows)],
    )
    before = sum(found.safe_gaps_before)
    click.echo(
        f"The arranged platoon is certified. Its safe gaps add up to {sum(found.safe_gaps):.1f} m"
        + (f", from {before:.1f} m." if before < math.inf else ".")
    )
    click.echo(
        f"Its head stops in {found.stopping_distance:.1f} m, where the old one took "
        f"{found.stopping_distance_before:.1f} m."
    )


def _describe_bounds(certificate: "CertifyResult") -> None:
    gains, bounds = certificate.error_gains, certificate.bounds
    rows = [
        ("position error, m", bounds.position_bound if bounds else None, gains.position_gain),
        ("speed error, m/s", bounds.speed_bound if bounds else None, gains.speed_gain),
        ("gap error, m", bounds.gap_error_bound if bounds else None, gains.gap_gain),
    ]
    print_table(
        ["At most", "in this scenario", "per m/s² of disturbance, while no limit acts"],
        [(name, at_most(own), at_most(gain)) for name, own, gain in rows],
    )
    age = certificate.age.limit if certificate.age else 0
    links = f"beacons up to {age:g} s old" if age else "fresh beacons"
    click.echo(f"The loop gain is {at_most(gains.loop_gain)}, with {links}.")
    if bounds:
        if not certificate.any_length:
            click.echo("These bounds are for this number of vehicles, behind this very leader.")
        if cut := certificate.clipped_by:
            click.echo(f"They allow for limits that cut up to {at_most(cut)} m/s² from a command.")
    if certificate.safe_spacing is not None:
        click.echo(
            f"A spacing of {certificate.safe_spacing:.3f} m would keep every gap above "
            f"{certificate.wanted_gap:g} m."
        )


def _describe_contraction(paper: "Contraction") -> None:
    if paper.holds:
        click.echo(
            f"The paper's Corollary 1 holds with a margin of {figure(paper.margin)} "
            f"(c² = {figure(paper.c2)}, J̄ = {figure(paper.j_bar)}, K = {figure(paper.k)}): "
            f"{at_most(paper.gain)} per m/s²."
        )
    else:
        click.echo(f"The paper's Corollary 1 does not hold: {paper.failure}.")
    click.echo(f"With every ε set to 0, the margin is {figure(paper.margin_without_followers)}.")
    click.echo("The corollary is about continuous control with no lag, delay or limits.")
