"""Runs the `python` and `sh` examples of a page of Markdown."""

import re
import shlex

COMMAND = re.compile(r"(?:python3? -m )?pcijax (.*)|python3? scripts/(solve)\.py( .*)")


def examples(text):
    return re.findall(r"^```(python|sh)\n(.*?)^```", text, re.M | re.S)


def run_examples(name, text, cli, monkeypatch):
    namespace = {"__name__": "example"}
    for language, code in examples(text):
        if language == "python":
            exec(compile(code, name, "exec"), namespace)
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
