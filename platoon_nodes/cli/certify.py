"""`platoon certify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from platoon_nodes.cli.common import json_option, print_json, print_table, set_option
from platoon_nodes.core.errors import EXIT_VERDICT_NO, InputError
from platoon_nodes.core.rounding import at_least, at_most, figure

if TYPE_CHECKING:
    from platoon_nodes.certificate.certify import Certificate
    from platoon_nodes.certificate.contraction import Contraction
    from platoon_nodes.scenario.scenario import Scenario

PICTURES = (".png", ".svg", ".pdf")


def plot_option(text: str) -> Any:
    def check(context: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
        if path and path.suffix.lower() not in PICTURES:
            raise InputError(f"--plot {path}: expected a name that ends in {', '.join(PICTURES)}")
        if path and not path.parent.is_dir():
            raise InputError(f"--plot {path}: there is no folder {path.parent}")
        if path and path.exists():
            click.echo(f"{path} exists, and will be replaced.", err=True)
        return path

    kind = click.Path(path_type=Path, dir_okay=False)
    return click.option("--plot", type=kind, callback=check, help=text)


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
    help="Likewise for the leader's acceleration, m/s².  [default: the scenario's]",
)
@plot_option("Run the scenario, and draw the bounds over the errors that they bound.")
@set_option
@json_option
def command(
    scenario: str,
    plot: Path | None,
    overrides: tuple[str, ...],
    as_json: bool,
    **stated: float | None,
) -> None:
    """Prove bounds on a scenario's errors and gaps, or name what fails."""
    from platoon_nodes.certificate.certify import certify
    from platoon_nodes.scenario.load import load_scenario

    if plot and (stated["disturbance"], stated["leader_acceleration"]) != (None, None):
        raise InputError(
            "--plot runs the scenario's own inputs: leave out --disturbance and "
            "--leader-acceleration"
        )
    loaded = load_scenario(scenario, overrides)
    certificate = certify(loaded, **stated)
    if as_json:
        print_json(certificate.to_json())
    else:
        describe(certificate)
    if plot:
        _draw(loaded, certificate, plot)
    if not (certificate.certified if stated["min_gap"] is None else certificate.keeps_gap):
        raise click.exceptions.Exit(EXIT_VERDICT_NO)


def _draw(scenario: "Scenario", certificate: "Certificate", path: Path) -> None:
    from platoon_nodes.certificate.history import history
    from platoon_nodes.reporting.design_plots import plot_history

    paper = certificate.contraction
    if scenario.outsiders or scenario.realtime:
        click.echo(f"{path} is not drawn: batch cannot run this scenario.", err=True)
    elif certificate.certified or (paper and paper.holds):
        plot_history(history(scenario, certificate), path)
        click.echo(f"Drew {path}.", err=True)
    else:
        click.echo(f"{path} is not drawn: no bound is proved.", err=True)


def describe(certificate: "Certificate") -> None:
    conditional = certificate.certified and certificate.condition
    condition = f", conditional on this: {certificate.condition}" if conditional else ""
    reasons = [*certificate.not_covered, *certificate.failures]
    click.echo(f"{certificate.verdict.capitalize()}{condition}{':' if reasons else '.'}")
    for reason in reasons:
        click.echo(f"  - {reason}")
    if certificate.certified and not certificate.keeps_gap:
        wanted = certificate.wanted_gap
        danger = f"a gap below {wanted:g} m" if wanted else "a collision"
        click.echo(f"But the bounds do NOT rule out {danger}.")
    if certificate.small_gain.holds:
        click.echo()
        _describe_bounds(certificate)
    if certificate.contraction:
        click.echo()
        _describe_contraction(certificate.contraction)


def _describe_bounds(certificate: "Certificate") -> None:
    gains, bounds = certificate.small_gain, certificate.bounds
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
        least = at_least(bounds.min_gap_bound)
        outcome = "none collide" if bounds.min_gap_bound > 0 else "they may collide"
        click.echo(f"Every gap between vehicles is at least {least} m, so {outcome}.")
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
