"""The settings of the joint search."""

from dataclasses import dataclass

from pcijax.core import checks
from pcijax.runtime.layout import Layout, check_layout


@dataclass(frozen=True)
class AnnealConfig:
    """Settings of the joint search. The defaults suit any network.

    Args:
        sweeps: the length of an anneal, in moves tried for each cell. By default it follows from
            the network's size, or from the time limit.
        replicas: how many anneals run side by side and are recombined. By default two, or with a
            time limit as many as there are devices to spare.
        effort: with no time limit, a factor on the default sweeps.
        change_price: what each cell that leaves its live PCI costs, in units of interference.
            Faults still come first, and a cell with no live PCI is free.
        layout: "serial" suits a CPU and "parallel" an accelerator. By default the back end decides.
    """

    sweeps: int | None = None
    replicas: int | None = None
    effort: float = 1.0
    change_price: float = 0.0
    layout: Layout | None = None

    def __post_init__(self) -> None:
        checks.positive_number("effort", self.effort)
        if self.change_price != 0:
            checks.positive_number("change_price", self.change_price)
        for name in ("sweeps", "replicas"):
            if getattr(self, name) is not None:
                checks.whole_number(name, getattr(self, name), 1, 10**9)
        check_layout(self.layout)
