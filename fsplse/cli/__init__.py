"""The command line: arguments, messages and exit codes. Heavy imports happen only inside a command."""

import click

from fsplse.cli import data, results, studies
from fsplse.cli.console import Commands
from fsplse.version import __version__


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="fsplse")
def main() -> None:
    """Monte Carlo studies and drift estimation for linear SPDEs with fractional noise.

    \b
    Example:
      fsplse init
      fsplse simulate configs/heat1d.yaml
      fsplse report results
    """


for command in (
    studies.init,
    studies.check,
    studies.plan,
    studies.simulate,
    studies.sample,
    results.report,
    results.theory,
    data.estimate,
    data.predict,
):
    main.add_command(command)
