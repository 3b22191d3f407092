"""The methods by name. Each is imported when it is chosen, since some load large libraries."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from pcijax.core.errors import InputError

DEFAULT, SEARCH = "mmd-gpo", "anneal"
# The module, its function and its configuration.
_HOMES = {
    "mmd-gpo": ("mmd.method", "run_mmd", "MMDConfig"),
    "anneal": ("search.method", "run_anneal", "AnnealConfig"),
    "mmd-pmd": ("mmd.method", "run_mmd", "MMDConfig"),
    "rgp": ("baselines.rgp", "run_rgp", "RGPConfig"),
    "genetic": ("baselines.genetic", "run_genetic", "GeneticConfig"),
    "memetic": ("baselines.memetic", "run_memetic", "MemeticConfig"),
    "ggc": ("baselines.ggc", "run_ggc", "GGCConfig"),
}
NAMES = tuple(_HOMES)


@dataclass(frozen=True)
class Method:
    """A method with its settings."""

    name: str
    run: Callable[..., Any]
    config: Any
    honours: frozenset[str]

    def before_polish(self) -> "Method":
        """The method set to end when it converges, which leaves the rest of a time limit free."""
        if not hasattr(self.config, "restarts"):
            return self
        return replace(self, config=replace(self.config, restarts=False))


def load(name: str, config: Any = None) -> Method:
    if name not in NAMES:
        raise InputError(f"there is no method {name!r}: choose one of {', '.join(NAMES)}")
    home, function, config_name = _HOMES[name]
    module = import_module(f"pcijax.{home}")
    config_type = getattr(module, config_name)
    if config is not None and not isinstance(config, config_type):
        raise InputError(
            f"{name} takes a config of type {config_name}, not {type(config).__name__}: "
            "change the config or the method"
        )
    if name == "mmd-pmd":
        from pcijax.partition import GPO, PMD

        config = config or config_type(change_residues=False)  # a baseline gets no repair of ours
        if isinstance(config.block_solver, GPO):
            config = replace(config, block_solver=PMD())
    return Method(name, getattr(module, function), config or config_type(), module.HONOURS)


def paper_config(name: str) -> Any:
    """The paper's own settings of a method, where ours depart from them."""
    config = load(name).config
    if not hasattr(config, "paper"):
        raise InputError(f"{name} has no paper preset: leave it out, or use {DEFAULT}")
    if name == "mmd-pmd":
        return replace(config.paper(), block_solver=config.block_solver.paper())
    return config.paper()


def has_polish(name: str, polish: bool | None) -> bool:
    """Whether the search follows this method. Unless asked, it follows only the default one."""
    return name == DEFAULT if polish is None else polish and name != SEARCH
