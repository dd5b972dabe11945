"""Commands that print a summary: report and theory."""

from typing import Any

import click

import fsplse
from fsplse.cli import options


@click.command()
@click.argument("paths", nargs=-1, required=True, metavar="PATH...")
@click.option("--out", metavar="DIR", help="Where to write the report.  [default: _report/ in the first PATH]")
@options.form
@options.modes
@options.quantiles
def report(paths: tuple[str, ...], out: str | None, form: str | None, modes: int | None, quantiles: Any) -> None:
    """Summarise stored results.

    A PATH is a study's folder or a folder of them. Prints the summary at the largest N, and writes an HTML page with
    the figures and tables. With --format, --modes or --quantiles it prints that table and writes nothing.

    \b
    Example:
      fsplse report results
      fsplse report results/heat1d --format latex --modes 40
    """
    if not (form or modes or quantiles):
        table = fsplse.write_report(paths, out)
    elif out:
        raise click.UsageError("--format, --modes and --quantiles write nothing. Leave out --out, and redirect with >.")
    else:
        table = fsplse.summarise(paths, modes=modes, **{"quantiles": quantiles} if quantiles else {})
    from fsplse.report.tables.printing import summary_output

    click.echo(summary_output(table, form, bool(quantiles)), nl=False)


@click.command()
@click.argument("file")
@options.settings
@options.plugins
@options.form
@options.modes
@options.quantiles
def theory(file: str, form: str | None, quantiles: Any, **arguments: Any) -> None:
    """Compute the estimators' exact law, with no simulation.

    Prints the standard deviation and quantiles of the paper's three estimators: at the largest N, or with --format at
    every N.

    \b
    Example:
      fsplse theory configs/heat1d.yaml --modes 10
    """
    table = fsplse.theory(file, **arguments, **{"quantiles": quantiles} if quantiles else {})
    from fsplse.report.tables.printing import theory_output

    click.echo(theory_output(table, form), nl=False)
