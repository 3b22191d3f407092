"""The methods by name. Each is imported when it is chosen, since some load large libraries."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, TypeAlias

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.runtime.layout import Layout

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

    from pcijax.runtime.run import Outcome

Config: TypeAlias = "DataclassInstance"  # a method's settings, such as an `MMDConfig`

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
    run: Callable[..., "list[Outcome]"]
    config: Config
    honours: frozenset[str]

    @property
    def restarts(self) -> bool:
        """Whether it begins again after it has converged, to use all of a time limit."""
        return getattr(self.config, "restarts", False)

    def having(self, **settings: object) -> "Method":
        return replace(self, config=replace(self.config, **settings))


def load(name: str, config: "Config | None" = None) -> Method:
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
        from pcijax.mmd.config import MMDConfig
        from pcijax.partition import GPO, PMD

        if not isinstance(config, MMDConfig):
            config = MMDConfig(change_residues=False)  # a baseline gets no repair of ours
        if isinstance(config.block_solver, GPO):
            config = replace(config, block_solver=PMD())
    return Method(name, getattr(module, function), config or config_type(), module.HONOURS)


def paper_config(name: str) -> Config:
    """The paper's own settings of a method, where ours depart from them."""
    config = load(name).config
    if not hasattr(config, "paper"):
        raise InputError(f"{name} has no paper preset: leave it out, or use {DEFAULT}")
    if name == "mmd-pmd":
        from pcijax.partition import PMD

        return replace(config.paper(), block_solver=PMD.paper())
    return config.paper()


def configure(
    name: str, paper: bool, polish: bool | None, layout: Layout | None, effort: float | None = None
) -> "tuple[Config | None, Config | bool | None]":
    """The `config` and `polish` of a solve, from the command line's choices."""
    config = paper_config(name) if paper else None
    if effort is not None:
        config = _with_effort(name, config, effort)
    if layout is None:
        return config, polish
    method, polished = load(name, config), may_polish(name, polish)
    if hasattr(method.config, "layout"):
        config = method.having(layout=layout).config
    elif not polished:
        raise InputError(
            f"{name} has only one layout: leave {option('layout')} out, or add "
            f"{option('polish', True)}"
        )
    searching = load(SEARCH).having(layout=layout).config
    return config, searching if polish and polished else polish


def _with_effort(name: str, config: "Config | None", effort: float) -> Config:
    from pcijax.core import checks
    from pcijax.mmd.config import MMDConfig
    from pcijax.partition import GPO

    asked = option("effort")
    if name != DEFAULT:
        raise InputError(
            f"{asked} sets GPO's effort, and {name} has no GPO: use {option('time_limit')}"
        )
    if config is not None:
        raise InputError(
            f"{asked} has no effect with the paper's settings: leave out {asked} or "
            f"{option('preset', 'paper')}"
        )
    return MMDConfig(GPO(effort=checks.positive_number(asked, effort)))


def may_polish(name: str, polish: "Config | bool | None") -> bool:
    """Whether the search may follow this method. Unless asked, it helps only the default one."""
    return name == DEFAULT if polish is None else polish is not False and name != SEARCH
