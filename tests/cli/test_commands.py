import json
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from helpers import CONFIGS, write_study

import fsplse
from fsplse.cli import main


@pytest.mark.parametrize("command", [[], *([name] for name in main.commands)])
def test_every_help_has_an_example(command, cli):
    assert f"fsplse {''.join(command)}" in cli(*command, "--help").stdout.partition("Example:")[2]


def test_help_imports_nothing_heavy():
    code = "import sys, fsplse.cli; print({'numpy', 'pandas', 'yaml', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_init_writes_every_file_and_replaces_none(cli):
    cli("init", "mine")
    assert {path.name for path in Path("mine").iterdir()} == {path.name for path in CONFIGS.glob("*.*")}
    Path("mine/heat1d.yaml").write_text("edited")
    assert "was kept" in cli("init", "mine").stderr
    assert Path("mine/heat1d.yaml").read_text() == "edited"


def test_set_takes_yaml_and_overrides_the_file(cli):
    cli(
        "simulate",
        write_study(H=0.3, modes=2),
        "--set",
        "hurst=[0.4, .6]",
        "--set",
        "Runs=1e1",
        "--set",
        "initial={up: [1]}",
    )
    rows = fsplse.load("results")
    assert (set(rows["hurst"]), rows["run"].max(), set(rows["initial"])) == ({0.4, 0.6}, 9, {"up"})
    for setting, message in (
        ("hurst", "no `=`"),
        ("hurst=0,4", "--set hurst: `hurst`: `0,4`"),
        ("hurts=1", "Did you mean"),
    ):
        assert message in cli("check", "study.yaml", "--set", setting, code=2).stderr


def test_bad_input_in_any_file_writes_nothing(cli):
    result = cli("simulate", write_study(hurst=0.3), "absent.yaml", code=2)
    assert "absent.yaml" in result.stderr and not result.stdout
    cli("simulate", "study.yaml", "study.yaml", code=2)
    assert [path.name for path in Path().iterdir()] == ["study.yaml"]


def test_an_inconsistent_design_runs_with_a_warning(cli):
    result = cli("simulate", write_study(hurst=0.3, reversion=1, unknown="reversion", confidence="none"))
    assert "warning" in result.stderr and "reversion is not consistent in 1 dimension" in result.stderr
    assert "failed" not in set(fsplse.load("results")["status"])


@pytest.mark.slow
def test_check_gives_verdicts_and_a_forecast(cli):
    file = write_study(hurst=0.3, dimension=[2, 3], reversion=1, unknown="reversion", runs=1000, confidence="none")
    assert all(text in cli("check", file).stdout for text in ("not consistent", "N^-0.1667", "160,000 rows", "of disk"))
    forecast = sum(row["bytes"] for row in json.loads(cli("check", file, "--format", "json").stdout))
    assert not Path("results").exists()
    cli("simulate", file)
    assert forecast == pytest.approx(sum(path.stat().st_size for path in Path("results").rglob("*.parquet")), rel=0.2)


def test_an_output_that_lacks_a_character_gives_its_code():
    file = write_study(hurst=0.75, modes=2, runs=2, initial={"zero": [], "é σ 水": [1]})
    output = CliRunner(charset="cp1252").invoke(main, ["check", str(file)], catch_exceptions=False).stdout
    assert "N^-1.5 \\u221alog N" in output and "é \\u03c3 \\u6c34" in output and "\\u2500" not in output
