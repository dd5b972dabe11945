"""Scenarios, tables and plug-ins, in each encoding that editors and spreadsheets save."""

import io
from pathlib import Path

import pytest

import fsplse
from fsplse.text import as_text

UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
PLUGIN = """import fsplse
@fsplse.estimator("mine")
def mine(data, known):
    return {"diffusivity": [ord("é")] * len(data.end)}
"""


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
@pytest.mark.parametrize("text", ["hurst: 0.3 # é", "t;T (°C)\n1;2,5\n", "estimator,estimate\n“µ” – €,1\n"])
def test_a_short_file_is_read_as_it_was_typed(text, encoding):
    assert as_text(io.BytesIO(text.replace("\n", "\r\n").encode(encoding))).read() == text


def test_a_long_run_of_ascii_may_end_in_unicode():
    text = "1,2\n" * 300_000 + "σ,−1\n"
    assert as_text(io.BytesIO(text.encode())).read() == text


@pytest.mark.parametrize(
    ("first", "encoding"), [("", "utf-8-sig"), ("", "utf-16"), ("", "cp1252"), ("# coding: cp437", "cp437")]
)
def test_a_plugin_keeps_its_characters(first, encoding):
    Path("mine.py").write_bytes(f"{first}\n{PLUGIN}".encode(encoding))
    rows = fsplse.run({"hurst": 0.5, "modes": 1, "runs": 1, "estimators": "mine"}, plugins="mine.py", jobs=1)
    assert rows["estimate"].tolist() == [ord("é")]
