"""Fast PCI planning for 4G and 5G networks, in JAX.

Names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pcijax.errors import InputError as InputError
    from pcijax.generators import rgg as rgg
    from pcijax.io.instances import read_instance as read_instance
    from pcijax.mmd.method import MMDConfig as MMDConfig
    from pcijax.problem import Problem as Problem
    from pcijax.problem import stack as stack
    from pcijax.result import Result as Result
    from pcijax.scoring import Score as Score
    from pcijax.scoring import faults as faults
    from pcijax.scoring import score as score
    from pcijax.search.method import AnnealConfig as AnnealConfig
    from pcijax.solver import solve as solve
    from pcijax.solver import solve_batch as solve_batch

__version__ = "0.1.0"

_HOMES = {
    "AnnealConfig": "search.method",
    "InputError": "errors",
    "MMDConfig": "mmd.method",
    "Problem": "problem",
    "Result": "result",
    "Score": "scoring",
    "faults": "scoring",
    "read_instance": "io.instances",
    "rgg": "generators",
    "score": "scoring",
    "solve": "solver",
    "solve_batch": "solver",
    "stack": "problem",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pcijax' has no attribute {name!r}")
    return getattr(import_module(f"pcijax.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
