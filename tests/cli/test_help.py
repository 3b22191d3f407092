"""Every command's help says what each option does, under a heading, and gives examples."""

import shlex

import click
import pytest

from pcijax.cli import main


@pytest.mark.parametrize("name", main.list_commands(None))
def test_options_are_described_and_grouped_and_the_examples_parse(name, cli):
    command = main.get_command(None, name)
    assert all(option.help for option in command.params if isinstance(option, click.Option))
    options, examples = cli(name, "--help").stdout.split("\nExamples:\n")
    assert options.split("\n\n")[-1].count("--") == 1  # only --help has no task
    lines = [shlex.split(line) for line in examples.split("\n\n")[0].splitlines()]
    assert len(lines) >= 2
    for words in lines:
        assert words[:2] == ["pcijax", name]
        command.make_context(name, words[2:])
