"""Whatever has happened to a folder, a command works or says what is wrong."""

import errno
import fcntl
import json
import shutil
import zlib
from pathlib import Path

import pandas as pd
import pytest
from helpers import assert_same_rows, parts, write_study

import fsplse

STUDY = {"name": "study", "hurst": 0.3, "modes": [2], "runs": 3, "estimators": "weighted_mce"}
MANIFEST = Path("results/study/_manifest.json")


@pytest.fixture
def clean():
    fsplse.simulate(STUDY)
    return fsplse.load("results")


def entries(mapping, path=()):
    for name, value in mapping.items():
        yield (*path, name)
        yield from entries(value, (*path, name)) if isinstance(value, dict) else ()


@pytest.mark.slow
@pytest.mark.parametrize("value", [[], {}, None, "text", -1, [[1]], 1e400])
def test_any_entry_of_the_manifest_gives_the_right_rows_or_a_message(clean, value):
    text = MANIFEST.read_text()
    shutil.copytree("results", "kept")
    for *parents, name in entries(json.loads(text)):
        shutil.rmtree("results")
        shutil.copytree("kept", "results")
        entry = stored = json.loads(text)
        for parent in parents:
            entry = entry[parent]
        entry[name] = value
        MANIFEST.write_text(json.dumps(stored))
        for command in lambda: fsplse.summarise("results"), lambda: fsplse.simulate(STUDY):
            try:
                command()
                assert_same_rows(fsplse.load("results"), clean)
            except fsplse.InputError as error:
                assert "results/study" in str(error)


def test_a_manifest_with_no_versions_resumes(clean, cli):
    MANIFEST.write_text(json.dumps(json.loads(MANIFEST.read_text()) | {"versions": []}))
    assert "numpy unknown →" in cli("simulate", write_study(**STUDY | {"runs": 4})).stderr


def test_a_misspelt_name_in_format_1_is_damage_that_can_be_overwritten(clean, cli):
    MANIFEST.write_text(MANIFEST.read_text().replace('"horizon"', '"horizn"').replace('version": 3', 'version": 1'))
    assert "damaged" in cli("simulate", write_study(**STUDY), code=2).stderr
    cli("simulate", "study.yaml", "--overwrite")


@pytest.mark.parametrize("content", [b"", b"PAR1", pd.DataFrame({"a": [1]}).to_parquet()])
def test_a_file_with_the_right_checksum_in_its_name_need_not_be_a_part(clean, content, cli):
    (part,) = parts("results/study")
    impostor = part.with_name(f"{part.name[:-16]}{zlib.crc32(content):08x}.parquet")
    impostor.write_bytes(content)
    assert f"Damaged part: {impostor}" in cli("report", "results", code=2).stderr
    assert impostor.name in cli("simulate", write_study(**STUDY)).stderr
    assert_same_rows(fsplse.load("results"), clean)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_named_as_such(code, monkeypatch, cli):
    def refuse(*_):
        raise OSError(code, "no locks here")

    monkeypatch.setattr(fcntl, "flock", refuse)
    assert "this file system has no locks" in cli("simulate", write_study(**STUDY)).stderr
    assert len(fsplse.load("results")) == 3
