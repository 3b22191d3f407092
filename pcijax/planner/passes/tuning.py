"""The constants of the passes. docs/planner-passes.md says what they were chosen on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Gains are modelled interference for each restart. An ordinary cell has about 0.2.
    least_gain: float = 0.04  # under a budget, and at the foot of the ladder of prices
    # The knee is where a restart gains less than this share of the mean gain of them all.
    knee: float = 0.08

    # These are in units of one change's price.
    from_own_mast: float = 0.3  # for taking a mate's live PCI, which may need a temporary PCI
    from_other_mast: float = 20.0  # for taking a neighbour's, which ties two masts into one night
    wish: float = 0.1  # for not joining a convention that the mast does not follow yet

    # A new PCI may conflict with a cell that no table relates to it. The risk is worth
    # `least_gain` if the PCI is in use among this many nearest cells, for each PCI of the pool.
    # The first figure is for a live cell, which can avoid it, and the second for a new cell.
    near_reuse: tuple[float, float] = (0.6, 0.35)

    # Masts are placed one by one if there are few. With more, the search does it faster.
    few_new_cells: int = 36
    few_faulty_masts: int = 1500
    sweeps: int = 4  # of the masts that settle
    visits: int = 8000  # to masts, after which no further sweep begins

    # The ladder of prices, which starts at the most that a mast can gain over `first_price`.
    first_price: float = 8.0
    price_step: float = 2.5
    misses: int = 2  # steps that overshoot a budget, each followed by a shorter one
    first_night: int = 100  # restarts
    good_night: float = 0.85  # of the best first night's gain. With less, it is planned for.
    early_weight: float = 1.15  # of the state after the first night, beside the final one
    busy: float = 20.0  # times the price: masts that can gain this much get trials of their own

    # One anneal of the masts.
    mast_trials: float = 2e5
    mast_sweeps: tuple[int, int] = (30, 150)  # more trials than this go to replicas
    replicas: int = 16
    colours: int = 8
    heats: tuple[float, float] = (0.14, 0.02)  # times the size of a mast's couplings
    patch: int = 20  # masts that are melted together, when a plan is reworked
    patch_heats: tuple[float, float] = (0.4, 0.03)
    patch_sweeps: int = 12
    reworkings: int = 6
    curve_effort: float = 0.2
    counted_effort: float = 3.0  # of the joint search, for a district that has counts

    # Parts of the time that is left.
    search_share: float = 0.9
    share_before_gain: float = 0.4
    curve_share: float = 0.2
