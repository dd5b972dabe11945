"""Commands that take scenario files: init, check, plan, simulate and sample."""

from typing import Any

import click

import fsplse
from fsplse.cli import options
from fsplse.cli.console import progress_bar


@click.command()
@click.argument("folder", default="configs", metavar="[DIR]")
def init(folder: str) -> None:
    """Write the bundled scenario files.

    They go into DIR, by default configs/. No existing file is replaced.

    \b
    Example:
      fsplse init
    """
    for path in fsplse.init(folder):
        click.echo(path)


@click.command()
@click.argument("file")
@options.settings
@options.plugins
@options.form
def check(file: str, form: str | None, **arguments: Any) -> None:
    """Validate a scenario file and say what to expect.

    Lists the scenarios with the theory's verdict and rate, and estimates time and disk from a short trial.

    \b
    Example:
      fsplse check configs/reversion.yaml --set runs=10000
    """
    table = fsplse.check(file, **arguments)
    from fsplse.report.tables.printing import check_output

    click.echo(check_output(table, form), nl=False)


@click.command()
@click.argument("file")
@click.option("--rmse", required=True, metavar="R", help="The wanted RMSE, in the parameter's own units.")
@click.option("--vary", default="modes", show_default=True, metavar="KEY", help="The key to find, such as sites.")
@click.option("--runs", metavar="N", help="For each value that is simulated.  [default: 4000, or fewer if slow]")
@options.settings
@options.plugins
@options.form
@options.jobs
def plan(file: str, form: str | None, **arguments: Any) -> None:
    """Find the modes, steps or other key that an RMSE needs.

    Uses the exact law where there is one, and else a seeded search by simulation.

    \b
    Example:
      fsplse plan configs/heat1d.yaml --rmse 0.01 --vary modes
    """
    with progress_bar("Searching") as progress:
        table = fsplse.plan(file, progress=progress, **arguments)
    from fsplse.report.tables.printing import plan_output

    click.echo(plan_output(table, table.attrs["vary"], form), nl=False)


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@options.out
@options.settings
@options.plugins
@options.jobs
@click.option("--overwrite", is_flag=True, help="Replace the study's stored results.")
@click.option("--redo", multiple=True, metavar="ESTIMATOR", help="Discard its stored rows, as after editing a plug-in.")
@click.option(
    "--backend",
    type=click.Choice(["local", "dask"], case_sensitive=False),
    default="local",
    help="`dask` starts a local cluster.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Join this running Dask scheduler.")
@click.option(
    "--wait",
    type=click.FloatRange(1),
    default=20,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for Dask workers.",
)
def simulate(files: tuple[str, ...], **arguments: Any) -> None:
    """Run or resume studies.

    Each study's rows go into OUT/NAME/. Running a command again computes only what is missing, also after raising
    `runs` or `modes`, or adding a swept value or an estimator.

    \b
    Example:
      fsplse simulate configs/heat1d.yaml --set runs=1000
    """
    with progress_bar("Simulating") as progress:
        folders = fsplse.simulate(files, progress=progress, **arguments)
    for folder in folders:
        click.echo(folder)


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@options.out
@options.settings
@click.option("--steps", type=int, metavar="N", help="Time steps.  [default: the scenario's, or 1000]")
@click.option(
    "--points",
    type=click.IntRange(3),
    metavar="N",
    help="Grid points along each axis.  [default: enough for every mode]",
)
def sample(files: tuple[str, ...], **arguments: Any) -> None:
    """Draw one solution for each scenario.

    Writes its modes, its field and pictures into OUT/_samples/NAME/, where `report` finds the pictures.

    \b
    Example:
      fsplse sample configs/heat2d.yaml --steps 500
    """
    table = fsplse.sample(files, **arguments)
    from fsplse.report.tables.formats import to_text

    click.echo(to_text(table), nl=False)
