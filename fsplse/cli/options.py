"""Options that several commands share."""

from typing import Any

import click


def _settings(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> dict[str, Any]:
    if not values:
        return {}
    from fsplse.scenario.document import parse_settings

    return parse_settings(values)


def _probabilities(_: click.Context, __: click.Parameter, text: str | None) -> tuple[float, ...] | None:
    try:
        return tuple(dict.fromkeys(float(part) for part in text.split(","))) if text else None
    except ValueError:
        raise click.BadParameter("write probabilities with commas between them, as 0.05,0.5,0.95") from None


settings = click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", callback=_settings,
    help="Set a scenario key; VALUE is YAML. Repeatable.",
)  # fmt: skip
plugins = click.option(
    "--plugin", "plugins", multiple=True, metavar="FILE.py", help="Load your own estimators. Repeatable."
)
out = click.option("--out", default="results", show_default=True, metavar="DIR", help="The folder of results.")
form = click.option(
    "--format", "form", type=click.Choice(["csv", "json", "latex", "markdown"], case_sensitive=False),
    help="Print the table in this format.",
)  # fmt: skip
modes = click.option("--modes", type=click.IntRange(1), metavar="N", help="Only this number of modes.")
quantiles = click.option(
    "--quantiles", metavar="P,P…", callback=_probabilities, help="Instead of 0.025,0.25,0.5,0.75,0.975."
)  # fmt: skip
jobs = click.option(
    "--jobs", "-j", type=click.IntRange(1, 4096), metavar="N", help="Worker processes.  [default: all cores]"
)
