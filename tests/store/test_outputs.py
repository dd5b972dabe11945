"""A folder of outputs never holds files of two runs."""

import errno
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import fsplse
from fsplse.store.outputs import replacing_files

FOLDER, NAMES = Path("fit"), ("fit.csv", "figures/a.png", "index.html")


def write(text, names=NAMES):
    with replacing_files(FOLDER) as outputs:
        for name in names:
            outputs.write(name, text)


def contents():
    shown = (path for path in FOLDER.rglob("*.*") if path.relative_to(FOLDER).parts[0][0] not in "._")
    return {path.relative_to(FOLDER).as_posix(): path.read_text() for path in shown}


def test_stale_files_go_and_the_users_own_stay():
    write("old")
    (FOLDER / "notes.txt").write_text("mine")
    write("new", NAMES[:1])
    assert contents() == {"fit.csv": "new", "notes.txt": "mine"}


def test_a_full_disk_leaves_the_old_set_and_names_the_file(monkeypatch):
    write("old")

    def until_full(path, content, write_bytes=Path.write_bytes):
        if path.name == "index.html":
            raise OSError(errno.ENOSPC, "No space left on device")
        write_bytes(path, content)

    monkeypatch.setattr(Path, "write_bytes", until_full)
    with pytest.raises(fsplse.RunError, match=r"fit.index\.html: No space"):
        write("new")
    assert contents() == dict.fromkeys(NAMES, "old")


def test_a_kill_at_any_moment_leaves_one_set_and_the_page_only_with_all_of_it(monkeypatch):
    write("old")
    seen = []
    for owner, name in (Path, "unlink"), (Path, "write_bytes"), (shutil, "move"):

        def looking(*arguments, operation=getattr(owner, name), **options):  # noqa: B008
            seen.append(contents())
            return operation(*arguments, **options)

        monkeypatch.setattr(owner, name, looking)
    write("new")
    assert len(seen) > 8 and all(len(set(each.values())) <= 1 for each in seen)
    assert all(len(each) == len(NAMES) for each in seen if "index.html" in each)


def test_runs_at_once_take_turns():
    names = [f"{number}.txt" for number in range(100)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda text: write(text, names), "abcd"))
    assert len(contents()) == 100 and len(set(contents().values())) == 1
