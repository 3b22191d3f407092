"""What an option is: the kind of value that it takes, and how it is shown."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from numbers import Integral, Real
from typing import Any

from pcijax.core.errors import InputError

EVERY_COMMAND = ("audit", "plan", "explain", "rollout")


class Task(Enum):
    """The heading under which `--help` lists an option."""

    INPUT = "Input"
    RULES = "Rules"
    BUDGET = "Budget"
    OUTPUT = "Output"
    ROLLOUT = "Roll-out"
    SEARCH = "Search"


class Form(Enum):
    """How a value is written after its flag."""

    SWITCH = auto()
    SINGLE = auto()
    REPEATED = auto()  # the flag is given once for each value
    COMMAS = auto()
    ASSIGNMENTS = auto()  # NAME=VALUE, and the flag may be repeated
    NO_FLAG = auto()  # only the rules file and Python can give it


@dataclass(frozen=True)
class Kind:
    wanted: str  # completes "It must be ..."
    accepts: Callable[[Any], bool]
    form: Form = Form.SINGLE
    parse: type = str  # of one value on the command line
    is_path: bool = False
    choices: tuple[str, ...] = ()
    metavar: str | None = None  # unless the option has its own


@dataclass(frozen=True)
class Option:
    task: Task
    kind: Kind
    help: str
    metavar: str | None = None
    commands: tuple[str, ...] = EVERY_COMMAND
    in_file: bool = True  # whether the rules file may set it

    def check(self, name: str, value: object, where: str = "") -> None:
        if not self.kind.accepts(value):
            raise InputError(f"{where}{name} must be {self.kind.wanted}, not {value!r}")

    def as_field(self, default: object = None) -> Any:  # noqa: ANN401
        """The option as a field of a dataclass."""
        if isinstance(default, dict):
            return field(default_factory=dict, metadata={Option: self})
        return field(default=default, metadata={Option: self})


def listed(value: object) -> list[Any]:
    """One value or several, as a list."""
    is_many = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    return list(value) if is_many else [value]  # type: ignore[call-overload]


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _is_amount(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) < math.inf


def _is_text_or_whole(value: object) -> bool:
    return _is_text(value) or _is_whole(value)


def _each(accepts: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: all(map(accepts, listed(value)))


def one_of(*choices: str) -> Kind:
    wanted = f"{', '.join(choices[:-1])} or {choices[-1]}"
    return Kind(wanted, lambda value: _is_text(value) and value.lower() in choices, choices=choices)


def some_of(*choices: str) -> Kind:
    one = one_of(*choices)
    return Kind(one.wanted, _each(one.accepts), Form.REPEATED, choices=choices)


def numbers(parse: type, example: str) -> Kind:
    each = _each(_is_whole if parse is int else _is_amount)
    wanted = f"a list of numbers that are not negative, such as [{example}]"
    return Kind(
        wanted, lambda value: isinstance(value, Iterable) and each(value), Form.COMMAS, parse
    )


def table(example: str, accepts: Callable[[Any], bool], form: Form = Form.ASSIGNMENTS) -> Kind:
    def is_table(value: object) -> bool:
        return isinstance(value, Mapping) and all(
            _is_text(name) and accepts(entry) for name, entry in value.items()
        )

    return Kind(f"a table such as {{ {example} }}", is_table, form)


SWITCH = Kind("true or false", lambda value: listed(value) in ([True], [False]), Form.SWITCH)
TEXT = Kind("text", _is_text, metavar="NAME")
NAMES = Kind("a name, or a list of names", _each(_is_text), Form.REPEATED)
WHOLE = Kind("a whole number", _is_whole, parse=int, metavar="N")
AMOUNT = Kind("a finite number that is not negative", _is_amount, parse=float)
NAME_OR_NUMBER = Kind("text or a whole number", _is_text_or_whole)
COUNT_OR_SHARE = Kind('a count such as 50 or a share such as "1%"', _is_text_or_whole)
PCIS = Kind('PCIs such as "30-299,400-503"', _each(_is_text_or_whole), Form.REPEATED)
HEADERS = table('pci = "PCI"', NAMES.accepts)
FILE = Kind("the name of a file", _is_text, is_path=True, metavar="FILE")
FILES = Kind("a list of files", _each(_is_text), Form.REPEATED, is_path=True, metavar="FILE")
