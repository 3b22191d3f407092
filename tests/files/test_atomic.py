"""Outputs are wholly old or wholly new, whatever happens while they are written."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pcijax import InputError
from pcijax.files.atomic import check_writable, publish

INDEX = b'{"version": 2, "files": [], "rollout": {}}'


def outputs(home, age):
    folder = {"rollout.json": INDEX, "steps.csv": age, f"wave-{age.decode()}": age}
    return {home / "a.csv": age, home / "nights": folder, home / "b.html": age}


def tree(home):
    files = (path for path in home.rglob("*") if path.is_file())
    return {path.relative_to(home).as_posix(): path.read_bytes() for path in files}


def ages(home):
    shown = (own for name, own in tree(home).items() if not name.startswith((".", "nights.")))
    return set(shown) - {INDEX}


def at_call(monkeypatch, name, number, act):
    real, calls = getattr(os, name), iter(range(99))

    def patched(*args):
        if next(calls) == number:
            act()
        return real(*args)

    monkeypatch.setattr(os, name, patched)


@pytest.mark.parametrize(("call", "number"), [("fsync", 3), *(("replace", n) for n in range(6))])
def test_a_full_disk_or_a_locked_file_leaves_all_as_it_was(call, number, tmp_path, monkeypatch):
    def fail():
        raise PermissionError(13, "used by another process")

    publish(outputs(tmp_path, b"old"))
    before = tree(tmp_path)
    at_call(monkeypatch, call, number, fail)
    with pytest.raises(InputError, match="used by another process"):
        publish(outputs(tmp_path, b"new"), force=True)
    assert tree(tmp_path) == before and len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(("call", "number"), [("fsync", 1), ("replace", 1), ("replace", 4)])
def test_ctrl_c_waits_until_all_is_new(call, number, tmp_path, monkeypatch):
    publish(outputs(tmp_path, b"old"))
    at_call(monkeypatch, call, number, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        publish(outputs(tmp_path, b"new"), force=True)
    assert sorted(os.listdir(tmp_path)) == ["a.csv", "b.html", "nights", "nights.1"]
    assert ages(tmp_path) == {b"new"} and ages(tmp_path / "nights.1") == {b"old"}


@pytest.mark.skipif(os.name != "posix", reason="it needs SIGKILL")
@pytest.mark.parametrize(("call", "age"), [("fsync", b"old"), ("replace", b"new")])
def test_a_kill_mixes_nothing_and_the_next_run_clears_up(call, age, tmp_path):
    publish(outputs(tmp_path, b"old"))
    program = f"""
import itertools, os, pathlib, pcijax.files.atomic
real, calls, PosixPath = os.{call}, itertools.count(), pathlib.Path
os.{call} = lambda *args: os.kill(os.getpid(), 9) if next(calls) == 4 else real(*args)
pcijax.files.atomic.publish({outputs(tmp_path, b"new")!r}, force=True)"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == -9
    assert ages(tmp_path) == {age}
    publish(outputs(tmp_path, b"next"), force=True)
    assert sorted(os.listdir(tmp_path)) == ["a.csv", "b.html", "nights", "nights.1"]
    assert ages(tmp_path / "nights.1") == {b"old"}


def test_runs_at_once_take_turns(tmp_path):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda n: publish(outputs(tmp_path, b"%d" % n), force=True), range(6)))
    assert len(ages(tmp_path)) == 1 and len(os.listdir(tmp_path)) == 8
    assert sorted(age for own in tmp_path.glob("nights*") for age in ages(own)) == [
        b"%d" % n for n in range(6)
    ]


def test_links_and_modes_are_kept(tmp_path):
    path, link = tmp_path / "plan.csv", tmp_path / "latest.csv"
    path.touch(0o600)
    link.symlink_to(path)
    publish({link: b"new"})
    assert link.is_symlink() and path.read_text() == "new" and path.stat().st_mode & 0o777 == 0o600


def test_unusable_outputs_are_refused_even_by_force(tmp_path):
    source, link = tmp_path / "cells.csv", tmp_path / "link.csv"
    source.touch()
    link.hardlink_to(source)
    for path, message in [
        (link, "also an input"),
        (tmp_path, "not a regular file"),
        (tmp_path / "none" / "plan.csv", "create the folder"),
        (tmp_path / ("x" * 300), "too long"),
    ]:
        with pytest.raises(InputError, match=message):
            check_writable(path, [source], force=True)


def test_what_the_releases_wrote_is_ours_and_their_inputs_are_not():
    def is_ours(path):
        try:
            return check_writable(path) is None
        except InputError:
            return False

    stored = list((Path(__file__).parents[1] / "released").glob("*/*.*"))
    assert {path for path in stored if is_ours(path)} == {
        path for path in stored if path.name.startswith(("stored-plan", "saved"))
    }
