"""What is wrong with a file, gathered so that one run reports all of it."""

import re
from collections.abc import Callable
from typing import TypeVar

from pcijax.core.errors import InputError

T = TypeVar("T")
U = TypeVar("U")


class Question(InputError):
    """Bad input that an option puts right. The message ends with the option."""

    def __init__(self, problem: str, option: str = "") -> None:
        super().__init__(f"{problem} {option}".strip())
        self.option = option


class Faults:
    def __init__(self) -> None:
        self._found: dict[str, InputError] = {}

    def __bool__(self) -> bool:
        return bool(self._found)

    def add(self, error: InputError) -> None:
        self._found.setdefault(str(error), error)

    def attempt(self, step: Callable[[], T], otherwise: U) -> T | U:
        """The result of a step, or a stand-in with which the other steps can be checked."""
        try:
            return step()
        except InputError as error:
            for one in error.faults if isinstance(error, _Several) else [error]:
                self.add(one)
            return otherwise

    def check(self) -> None:
        found = list(self._found.values())
        if len(found) == 1:
            raise found[0]
        if found:
            lines = [
                f"{len(found)} things need to be corrected:",
                *(f"- {error}" for error in found),
            ]
            options = dict.fromkeys(e.option for e in found if isinstance(e, Question))
            if len(options) > 1 or (options and not isinstance(found[-1], Question)):
                lines.append(f"If those choices are right, add {' '.join(options)}")
            several = _Several("\n".join(lines))
            several.faults = found
            raise several


class _Several(InputError):
    faults: list[InputError]


def quoted(word: str) -> str | None:
    """A word as any shell takes it, or None if shells differ on it."""
    if re.fullmatch(r"[\w.#-]+", word) and word[0] != "#":
        return word
    return None if re.search(r'["$`\\!%\x00-\x1f]', word) else f'"{word}"'
