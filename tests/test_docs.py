"""Every `python` and `sh` example of the manual runs, each page in an empty folder."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
COMMAND = re.compile(r"(?:python3? -m )?pcijax (.*)|python3? scripts/(solve)\.py( .*)")


def examples(page):
    return re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            if line.startswith("cd "):
                monkeypatch.chdir(line.split()[1])
            elif shlex.split(line, comments=True):
                command = COMMAND.fullmatch(line)
                assert command, f"only pcijax commands can be run; fence this as bash: {line}"
                arguments = shlex.split("".join(command.groups("")), comments=True)
                done = cli(*arguments)
                # An audit exits with 1 when it finds faults, which is what examples show.
                allowed = (0, 1) if arguments[0] == "audit" else (0,)
                assert done.exit_code in allowed, f"{line}\n{done.output}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
