"""A value from optional columns, whose bad entries must only stop the jobs that need it."""

from collections.abc import Callable
from functools import cached_property
from types import NoneType
from typing import Generic, TypeVar

T_co = TypeVar("T_co", covariant=True)


class Deferred(Generic[T_co]):
    """It is read when a job first asks for it, and a bad entry raises `InputError` then."""

    def __init__(self, read: Callable[[], T_co]) -> None:
        self._read = read  # it must pickle, so it is no lambda

    @cached_property
    def _value(self) -> T_co:
        return self._read()

    def get(self) -> T_co:
        return self._value


ABSENT: Deferred[None] = Deferred(NoneType)
