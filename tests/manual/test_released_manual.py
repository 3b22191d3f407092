"""All that the manual of a release offered goes on working, from the same import path."""

import dataclasses
import inspect
import pkgutil
import re
import shlex
import tomllib
from pathlib import Path

import pytest
from examples import examples, run_examples

import pcijax
from benchmarks.cli import main as benchmarks
from pcijax.cli import main

ROOT = Path(__file__).resolve().parents[2]
MANUAL = Path(__file__).with_name("326a69f")
OFFERED = {
    path.parent.name: tomllib.loads(path.read_text("utf-8"))
    for path in sorted(MANUAL.parent.glob("*/offered.toml"))
}
_, *_PARTS = re.split(r"^## (.*)\n", (MANUAL / "examples.md").read_text("utf-8"), flags=re.M)
PAGES = dict(zip(_PARTS[::2], _PARTS[1::2], strict=True))


def offered(kind):
    return pytest.mark.parametrize(
        ("name", "words"),
        [(name, words.split()) for one in OFFERED.values() for name, words in one[kind].items()],
    )


@pytest.mark.parametrize("page", PAGES)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    today = [path for path in (ROOT / page, ROOT / "docs" / page) if path.exists()]
    if today and set(examples(PAGES[page])) <= set(examples(today[0].read_text("utf-8"))):
        pytest.skip("today's page still has them all, and test_docs.py runs that")
    monkeypatch.chdir(tmp_path)
    run_examples(page, PAGES[page], cli, monkeypatch)


@offered("names")
def test_a_name_takes_its_arguments_in_their_order(name, words):
    function, arguments = pkgutil.resolve_name(name), words
    assert callable(function)
    if arguments:
        now = inspect.signature(function).parameters
        assert {argument.lstrip("*") for argument in arguments} <= now.keys()
        ordered = [argument for argument in arguments if not argument.startswith("*")]
        positional = [
            n for n, p in now.items() if p.kind is p.POSITIONAL_OR_KEYWORD and n != "self"
        ]
        assert positional[: len(ordered)] == ordered


@offered("fields")
def test_a_result_has_its_fields(name, words):
    kind = pkgutil.resolve_name(name)
    now = {*dir(kind), *(field.name for field in dataclasses.fields(kind))}
    assert set(words) <= now


@offered("commands")
def test_a_command_has_its_flags(name, words):
    options = main.get_command(None, name).params
    now = {flag for option in options for flag in option.opts + option.secondary_opts}
    assert set(words) <= now


@pytest.mark.parametrize("line", OFFERED["326a69f"]["benchmarks"]["lines"])
def test_a_benchmark_line_is_understood(line, tmp_path, monkeypatch):
    called = []
    for name, command in benchmarks.commands.items():
        monkeypatch.setattr(command, "callback", lambda name=name, **_: called.append(name))
    words = ["--results", str(tmp_path), "--shared", str(tmp_path), "--fresh", *shlex.split(line)]
    benchmarks.main(words, standalone_mode=False)
    assert called[0] == line.split()[0]


def test_the_rules_file_and_the_outcomes_of_the_planner(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rules.toml").write_text(
        re.search(r"```toml\n(.*?)```", PAGES["planner-reference.md"], re.S)[1]
    )
    Path("handovers.csv").write_text("source,target,HOATT\nA,B,5\nB,C,2\n")
    Path("cells.csv").write_text(
        "cell,Live PCI,lat,lon,class\nA,33,48.10,11.5,macro\nB,37,48.11,11.5,macro\n"
        "C,452,48.12,11.5,indoor\n"
    )
    done = cli("audit", "cells.csv", "--config", "rules.toml")
    assert done.exit_code == 0, done.output

    plan = pcijax.plan(pcijax.read_network("cells.csv", columns={"pci": "Live PCI"}), seed=0)
    for name in ("before", "after", "pci", "changes", "obstacles", "curve", "acceptable"):
        assert hasattr(plan, name)
    for name in ("score", "findings", "notes", "summary", "as_dict"):
        assert hasattr(plan.after, name)
