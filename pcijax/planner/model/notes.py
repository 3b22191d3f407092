"""What reading assumed, and what it could not supply."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from pcijax.core.spelling import option
from pcijax.planner.model.doubts import CellDoubt, LostRows, Remark, Unchecked, Unsure, some

_MUCH = 0.1  # of a table's rows


@dataclass(frozen=True)
class TableUse:
    """How much of one table was lost. Rows that are left alone on purpose are not lost."""

    label: str
    holds: Literal["cells", "relations"]
    rows: int
    unused: int


@dataclass(frozen=True)
class Gaps:
    """What a verdict on a network cannot cover."""

    cells: int
    unplaced: int  # cells with no position
    unseen: int  # those of them that no relation mentions either
    has_relations: bool
    tables: tuple[TableUse, ...] = ()
    doubts: tuple[Unchecked, ...] = ()

    def unchecked(self) -> list[str]:
        """The sentences that come with a verdict of "incomplete"."""
        return list(map(str, self.doubts))

    def as_dict(self) -> dict[str, Any]:
        counts = {name: count for name, count in vars(self).items() if name != "doubts"}
        return counts | {"tables": list(map(asdict, self.tables))}


def doubts_of(
    remarks: Iterable[Remark], unseen: Sequence[str], cells: int, tables: Iterable[TableUse]
) -> Iterator[Unchecked]:
    told = [remark for remark in remarks if isinstance(remark, Unchecked)]
    yield from told
    if unseen:
        which, remedy = f"{len(unseen):,} of {cells:,} cells ({some(unseen)})", "FILE"
        yield CellDoubt(
            Unsure.NO_POSITION,
            tuple(unseen),
            f"Collisions and confusions could not be checked for {which}, which have no position "
            f"and no neighbour relation. Add positions with {option('join', like=remedy)}, or "
            f"relations with {option('relations', like=remedy)}.",
        )
    are_named = any(isinstance(d, CellDoubt) and d.why is Unsure.BROKEN_ROW for d in told)
    for table in tables:
        # Most relation tables have a few rows for cells of the next region.
        borne = _MUCH * table.rows if table.holds == "relations" else math.inf if are_named else 0
        if table.unused and table.unused >= borne:
            yield LostRows(
                f"{table.unused:,} of the {table.rows:,} rows of {table.label} could not be used, "
                f"so those {table.holds} were not checked."
            )
