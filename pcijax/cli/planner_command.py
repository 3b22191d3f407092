"""Makes a command from the planner's table of options, with its help grouped by task."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from pcijax.cli.grouped_help import GroupedHelp
from pcijax.cli.types import FILE, Numbers
from pcijax.core.errors import InputError
from pcijax.core.spelling import flag
from pcijax.planner.options.declare import Form, Option, Task
from pcijax.planner.options.table import OPTIONS, WRITING

_OWN = {*WRITING, "against", "plan"}
Options = dict[str, Any]  # by their Python names, as click and the rules file give them


def planner_command(
    name: str, examples: Sequence[str], *arguments: click.Parameter
) -> Callable[[Callable[..., None]], click.Command]:
    """A command that takes the sheet CELLS, these further arguments, and its options."""

    def make(callback: Callable[..., None]) -> click.Command:
        offered = {key: option for key, option in OPTIONS.items() if name in option.commands}
        flags = [flag_for(key, o) for key, o in offered.items() if o.kind.form is not Form.NO_FLAG]
        params = [click.Argument(["cells"], type=FILE), *arguments, *flags]
        groups = {
            task.value: [key for key in offered if offered[key].task is task] for task in Task
        }
        return GroupedHelp(
            name,
            examples=examples,
            groups=groups,
            callback=callback,
            params=params,
            help=callback.__doc__,
        )

    return make


def flag_for(name: str, option: Option) -> click.Option:
    kind, spelt = option.kind, flag(name)
    if kind.form is Form.SWITCH:
        # The negative form is there to overrule the rules file.
        spelling = f"{spelt}/--no-{spelt[2:]}" if option.in_file else spelt
        return click.Option([spelling, name], is_flag=True, default=None, help=option.help)
    parse: click.ParamType | type = kind.parse
    if kind.is_path:
        parse = FILE
    elif kind.choices:
        parse = click.Choice(kind.choices, case_sensitive=False)
    elif kind.form is Form.COMMAS:
        parse = Numbers(kind.parse, option.metavar or "")
    return click.Option(
        [spelt, name],
        type=parse,
        multiple=kind.form in (Form.REPEATED, Form.ASSIGNMENTS),
        metavar=option.metavar or kind.metavar,
        help=option.help,
    )


def gather(flags: Options) -> Options:
    """The options of the rules file, overruled by the flags that were given."""
    from pcijax.planner.read.settings import read_settings

    options = read_settings(flags["config"]) if flags.get("config") else {}
    # A rules file serves every command, so it may hold options that this one does not have.
    options = {name: own for name, own in options.items() if name in flags or name not in _OWN}
    given = {name: value for name, value in flags.items() if value is not None and value != ()}
    for name in given.keys() & OPTIONS.keys():
        if OPTIONS[name].kind.form is Form.ASSIGNMENTS:
            given[name] = options.get(name, {}) | _assignments(name, given[name])
    if given.keys() & {"vendor", "template"}:  # either flag replaces the file's choice of both
        options = {name: options[name] for name in options.keys() - {"vendor", "template"}}
    return options | given


def _assignments(name: str, texts: tuple[str, ...]) -> dict[str, list[str]]:
    assigned: dict[str, list[str]] = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{text!r} has no '=': write {flag(name)} {OPTIONS[name].metavar}")
        assigned.setdefault(key.strip().lower(), []).append(value.strip())
    return assigned
