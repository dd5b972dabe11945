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
@click.option("--against", metavar="KEY", help="Curves and slopes against this numeric key or option, in place of N.")
@click.option("--null", metavar="VALUE", help="Test this value: add the share of intervals that exclude it.")
@click.option("--estimators", metavar="A,B…", multiple=True, help="Only these, in this order.")
@click.option("--wide", metavar="A,B…", help="Print these measures, such as bias,sd, with columns for each estimator.")
@click.option("--width", metavar="CM", help="The figures' printed width.")
@click.option("--by", metavar="A,B…", multiple=True, help="The columns that tell a file's scenarios apart.")
@options.jobs
def report(paths: tuple[str, ...], out: str | None, form: str | None, quantiles: Any, **given: Any) -> None:
    """Summarise stored results, or your own simulator's.

    A PATH is a study's folder, a folder of them, or a Parquet or CSV file of estimates. Prints the summary at the
    largest N, and writes an HTML page with the figures and tables. With --format or --quantiles it only prints. So it
    does with --modes or --wide, unless --out, --against or --width asks for the files.

    \b
    Example:
      fsplse report results
      fsplse report results/heat1d --wide rmse --format latex --modes 40
      fsplse report results/mine --against horizon --null 1 --width 8.5
    """
    if ((form or quantiles) and (out or given["width"])) or (quantiles and given["against"]):
        other = "--out" if out else "--width" if given["width"] else "--against"
        raise click.UsageError(f"--format and --quantiles write nothing. Leave out {other}, and redirect with >.")
    from fsplse.api import results
    from fsplse.report.tables.printing import slopes_output, summary_output

    given |= {name: ",".join(given[name]) or None for name in ("estimators", "by")}
    wants_files = out or given["against"] or given["width"] or not (given["modes"] or given["wide"])
    if not given["against"] and (form or quantiles or not wants_files):
        picked = {name: given[name] for name in ("modes", "by", "estimators", "null")}
        table = fsplse.summarise(paths, **picked, **{"quantiles": quantiles} if quantiles else {})
        click.echo(summary_output(table, form, bool(quantiles), given["wide"]), nl=False)
        return
    table, analyses = results.report(paths, out, writes=not form, **given)
    option = next((each.axis.name for each in analyses if each.axis.is_option and given["against"]), "")
    printed = [summary_output(table, form, False, given["wide"], option)] if given["wide"] or not form else []
    if given["against"] and not (form and printed):
        from fsplse.report.tables.studies import slopes_against

        printed.append(slopes_output({each.source.name: slopes_against(*each) for each in analyses}, form))
    click.echo("\n".join(printed), nl=False)


@click.command()
@click.argument("file")
@options.settings
@options.plugins
@options.form
@options.modes
@options.quantiles
def theory(file: str, form: str | None, quantiles: Any, **arguments: Any) -> None:
    """Compute the estimators' exact law, with no simulation.

    Prints the standard deviation and quantiles of the paper's three estimators, and of `mle` if the file lists it: at
    the largest N, or with --format at every N.

    \b
    Example:
      fsplse theory configs/heat1d.yaml --modes 10
    """
    table = fsplse.theory(file, **arguments, **{"quantiles": quantiles} if quantiles else {})
    from fsplse.report.tables.printing import theory_output

    click.echo(theory_output(table, form), nl=False)
