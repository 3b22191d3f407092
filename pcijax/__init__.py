"""Fast PCI planning for 4G and 5G networks, in JAX.

Names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pcijax.errors import InputError as InputError
    from pcijax.generators import rgg as rgg
    from pcijax.io.instances import read_instance as read_instance
    from pcijax.io.network import read_network as read_network
    from pcijax.io.sheets import write_plan as write_plan
    from pcijax.mmd.config import MMDConfig as MMDConfig
    from pcijax.network.auditing import audit as audit
    from pcijax.network.planning import plan as plan
    from pcijax.network.rules import Rules as Rules
    from pcijax.problem import Problem as Problem
    from pcijax.problem import stack as stack
    from pcijax.report.html import write_report as write_report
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
    "MMDConfig": "mmd.config",
    "Problem": "problem",
    "Result": "result",
    "Rules": "network.rules",
    "Score": "scoring",
    "audit": "network.auditing",
    "faults": "scoring",
    "plan": "network.planning",
    "read_instance": "io.instances",
    "read_network": "io.network",
    "rgg": "generators",
    "score": "scoring",
    "solve": "solver",
    "solve_batch": "solver",
    "stack": "problem",
    "write_plan": "io.sheets",
    "write_report": "report.html",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pcijax' has no attribute {name!r}")
    return getattr(import_module(f"pcijax.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
