"""The command for a user's own data."""

from typing import Any

import click

import fsplse
from fsplse.cli import options
from fsplse.cli.console import progress_bar

_FITTING = (
    click.option("--hurst", metavar="H", help="Fix H instead of estimating it."),
    click.option("--sigma", metavar="S", help="Fix the noise level instead of estimating it."),
    click.option("--sigma-per-mode", is_flag=True, help="Fit one noise level for each mode."),
    options.settings,
    options.plugins,
    click.option(
        "--dt", metavar="STEP", help="The time step, where the file has no times or they are in another unit."
    ),
    click.option("--time", metavar="NAME", help="The time column or dimension, where it is not found."),
    click.option(
        "--variable", multiple=True, metavar="NAME", help="The field's variable, or a mode's column. Repeatable."
    ),
    click.option("--select", multiple=True, metavar="COORD=LOW:HIGH", help="Cut a period or a box. Repeatable."),
    click.option("--missing", multiple=True, metavar="VALUE", help="A value that means missing. Repeatable."),
    click.option(
        "--remove",
        multiple=True,
        type=click.Choice(["mean", "trend", "season"], case_sensitive=False),
        help="Subtract it from each mode or site. A trend is also estimated. Repeatable.",
    ),
    click.option("--period", metavar="TIME", help="The season's length, where the times are not dates."),
    click.option("--cumulate", is_flag=True, help="The values are noise: fit their centred cumulative sum."),
    click.option(
        "--grid",
        type=click.Choice(["nodes", "centres", "interior"], case_sensitive=False),
        help="Where a field's points lie in its box.",
    ),
    click.option("--unaliased", is_flag=True, help="The field holds only the modes that its grid resolves."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, where the cells leave it open."),
    click.option(
        "--units", type=click.Choice(["si"], case_sensitive=False), help="Give results in metres and seconds."
    ),
    click.option("--plots", metavar="DIR", help="Plot the estimates against N and the fitted spectra."),
    click.option(
        "--drop", multiple=True, metavar="KIND", help="Make gaps of the suspect values of that kind. Repeatable."
    ),
    click.option("--keep", multiple=True, metavar="KIND", help="Say that such values are measurements. Repeatable."),
    click.option("--places", metavar="FILE", help="The stations' coordinates, where each has its own column."),
    click.option("--quick", is_flag=True, help="Only fit and check: try no other reading, and no fewer patterns."),
    click.option("--covariates", metavar="FILE", help="Other series on the same times, whose effects are estimated."),
    click.option("--holdout", metavar="TIME", help="Fit only the earlier times, and score forecasts of the rest."),
    click.option("--lead", metavar="N,N…", help="How many steps ahead those forecasts are.  [default: 1,2,3,5,10]"),
    options.jobs,
)


def _fitting(command: Any) -> Any:
    for option in reversed(_FITTING):
        command = option(command)
    return command


@click.command()
@click.argument("data")
@click.option("--out", metavar="DIR", help="Write the tables, a page, and the fit for `simulate` and `predict`.")
@options.form
@_fitting
def estimate(data: str, form: str | None, **arguments: Any) -> None:
    """Fit your own data.

    DATA is a table of modes (CSV, TSV or Parquet) or a field (NetCDF, or a table of sites), with or without gaps.
    By default it is taken to follow the heat equation, and the diffusivity, H and sigma are estimated. A single series
    is taken as one Ornstein-Uhlenbeck mode. Other readings of the data are tried too, and named if they matter.

    \b
    Example:
      fsplse estimate modes.csv
      fsplse estimate sst.nc --select lat=10:30 --remove season --units si --out fit
    """
    with progress_bar("Fitting") as progress:
        fit = fsplse.fit(data, progress=progress, **arguments)
    from fsplse.report.tables.printing import estimate_output

    click.echo(estimate_output(fit.table, fit.terms, fit.skill, form), nl=False)


@click.command()
@click.argument("data")
@click.option("--out", required=True, metavar="FILE", help="The file to write: .csv, .parquet or .nc.")
@click.option("--ahead", default="0", metavar="N", help="Forecast so many steps past the end.")
@click.option("--at", metavar="FILE", help="Predict at these new places too.")
@click.option("--fit", metavar="DIR", help="Use the fit that `estimate --out DIR` saved, instead of fitting again.")
@_fitting
def predict(data: str, **arguments: Any) -> None:
    """Fill the gaps in your data, and forecast them.

    DATA is read and fitted as by `estimate`. Each value that is not observed gets a mean and a standard deviation.

    \b
    Example:
      fsplse predict wind.nc --remove season --ahead 7 --out forecast.nc
      fsplse predict newer.nc --fit fit --ahead 7 --at places.csv --out forecast.csv
    """
    with progress_bar("Predicting") as progress:
        table = fsplse.predict(data, progress=progress, **arguments)
    predicted = int((table["sd"].notna() & ~table["observed"]).sum())
    click.echo(f"Wrote {predicted:,} predicted and {table['observed'].sum():,} observed values to {arguments['out']}.")
