"""Fast PCI planning for 4G and 5G networks, in JAX.

Names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pcijax.bound.certify import lower_bound as lower_bound
    from pcijax.core.errors import InputError as InputError
    from pcijax.core.generators import rgg as rgg
    from pcijax.core.generators import sample_rgg as sample_rgg
    from pcijax.core.problem import Problem as Problem
    from pcijax.core.problem import stack as stack
    from pcijax.core.scoring import Score as Score
    from pcijax.core.scoring import faults as faults
    from pcijax.core.scoring import score as score
    from pcijax.files.instances import read_instance as read_instance
    from pcijax.mmd.config import MMDConfig as MMDConfig
    from pcijax.planner.explain.explanation import Explanation as Explanation
    from pcijax.planner.jobs import audit as audit
    from pcijax.planner.jobs import explain as explain
    from pcijax.planner.jobs import plan as plan
    from pcijax.planner.model.network import Network as Network
    from pcijax.planner.options.rules import Rules as Rules
    from pcijax.planner.outcome import Audit as Audit
    from pcijax.planner.outcome import Plan as Plan
    from pcijax.planner.read.inputs import read_network as read_network
    from pcijax.planner.report.html import write_report as write_report
    from pcijax.planner.write.map import write_map as write_map
    from pcijax.planner.write.rollout import write_rollout as write_rollout
    from pcijax.planner.write.sheet import write_plan as write_plan
    from pcijax.search.method import AnnealConfig as AnnealConfig
    from pcijax.solver.result import Result as Result
    from pcijax.solver.solve import solve as solve
    from pcijax.solver.solve import solve_batch as solve_batch

__version__ = "0.1.0"

_HOMES = {
    "AnnealConfig": "search.method",
    "Audit": "planner.outcome",
    "Explanation": "planner.explain.explanation",
    "InputError": "core.errors",
    "MMDConfig": "mmd.config",
    "Network": "planner.model.network",
    "Plan": "planner.outcome",
    "Problem": "core.problem",
    "Result": "solver.result",
    "Rules": "planner.options.rules",
    "Score": "core.scoring",
    "audit": "planner.jobs",
    "explain": "planner.jobs",
    "faults": "core.scoring",
    "lower_bound": "bound.certify",
    "plan": "planner.jobs",
    "read_instance": "files.instances",
    "read_network": "planner.read.inputs",
    "rgg": "core.generators",
    "sample_rgg": "core.generators",
    "score": "core.scoring",
    "solve": "solver.solve",
    "solve_batch": "solver.solve",
    "stack": "core.problem",
    "write_map": "planner.write.map",
    "write_plan": "planner.write.sheet",
    "write_report": "planner.report.html",
    "write_rollout": "planner.write.rollout",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'pcijax' has no attribute {name!r}")
    return getattr(import_module(f"pcijax.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
