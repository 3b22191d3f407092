"""What reading assumed, and what it could not supply."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

_MUCH = 0.1  # of a table's rows, or of the cells


class Doubt(str):
    """A note that could change the result: something was guessed, left out or not found.

    A plain note only tells what was read.
    """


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

    def unchecked(self) -> list[str]:
        """The sentences that must come with a verdict of "valid". Small gaps are left to notes."""
        said = []
        if self.unseen == self.cells:
            said.append(
                "Collisions and confusions could not be checked, because the cells have no "
                "positions and no neighbour relations. Add positions with --join FILE, or "
                "relations with --relations FILE."
            )
        elif self.unseen:
            said.append(
                f"Collisions and confusions could not be checked for {self.unseen:,} of "
                f"{self.cells:,} cells, which have no position and no neighbour relation."
            )
        said += [
            f"{table.unused:,} of the {table.rows:,} rows of {table.label} could not be used, so "
            f"those {table.holds} were not checked."
            for table in self.tables
            if table.unused >= _MUCH * table.rows > 0
        ]
        return said

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"tables": list(map(asdict, self.tables))}
