"""The managed objects of Ericsson's nodes, however a file spells them."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from pcijax.planner.read import values
from pcijax.planner.read.vendors.inventory import Inventory

Step: TypeAlias = tuple[str, str]  # a class and an id
Attributes: TypeAlias = dict[str, str]  # by their names in lower case

CELLS = {"EUtranCellFDD": "lte", "EUtranCellTDD": "lte", "NRCellDU": "nr"}
FUNCTIONS = ("ENodeBFunction", "ENBFunction", "GNBDUFunction", "GNBCUCPFunction")
# With the technology of their targets.
RELATIONS = {
    **dict.fromkeys(("EUtranCellRelation", "EUtranRelation"), "lte"),
    **dict.fromkeys(("NRCellRelation", "GUtranCellRelation"), "nr"),
}
CARRIERS = {"lte": "SectorCarrier", "nr": "NRSectorCarrier"}
_EXTERNAL_NODES = ("ENodeBFunction", "GNBCUCPFunction", "GNodeBFunction")
_EXTERNAL_CELLS = ("EUtranCellFDD", "EUtranCellTDD", "EUtranCell", "NRCellCU", "GUtranCell")
# An export can hold accounts and addresses. Nothing but these classes and attributes is kept.
CLASSES = frozenset(
    [*CELLS, *FUNCTIONS, *RELATIONS, *CARRIERS.values(), "NRCellCU", "NbIotCell"]
    + [f"External{name}" for name in _EXTERNAL_NODES + _EXTERNAL_CELLS]
)
ATTRIBUTES = frozenset(
    """enbid enodebid gnbid gnodebid cellid celllocalid localcellid eci nci pci nrpci
    physicallayercellid physicallayercellidgroup physicallayersubcellid earfcndl earfcn arfcndl
    ssbfrequency ssbfrequencyautoselected latitude longitude eutrancellcoverage poscellbearing
    beamdirection rachrootsequence cellrange highspeedueactive rachpreambleformat
    zerocorrelationzoneconfig sectorcarrierref nrsectorcarrierref reservedby neighborcellref
    nrcellref adjacentcell adjacentnrcellref""".split()  # noqa: SIM905
)
ADDED = "+"  # marks a column that the user has added to a table, which is kept under its name
_ABOVE_NODE = ("SubNetwork", "MeContext", "ManagedElement")
# moshell leaves these levels out of a path.
_UNTOLD = (*FUNCTIONS, "EUtraNetwork", "GUtraNetwork", "NRNetwork")
_SPELLED = {name.lower(): name for name in (*CLASSES, *_ABOVE_NODE, *_UNTOLD)}
_STEP = re.compile(r"(?:^|,)\s*(?:vsData)?(\w+)=([^,]*)")


class Place(NamedTuple):
    """Where an object is: the same for every way to write its path."""

    node: str
    steps: tuple[Step, ...]

    @property
    def kind(self) -> str:
        return self.steps[-1][0]

    @property
    def id(self) -> str:
        return self.steps[-1][1]


def path_of(text: str) -> list[Step]:
    """The steps of an FDN, or of the first of several. Bulk CM's "vsData" is dropped."""
    first = re.split(r",\s+(?=(?:SubNetwork|MeContext|ManagedElement)=)", text, maxsplit=1)[0]
    steps = _STEP.findall(re.sub(r'^\[\d*\]\s*=\s*|["\[\]]', "", first.strip()))
    return [step(kind, name) for kind, name in steps]


def step(kind: str, name: str) -> Step:
    return _SPELLED.get(kind.lower(), kind), name.strip()


def depth(kind: str) -> int:
    """The order of classes in a path. One that is not known here lies under a cell."""
    if kind in _ABOVE_NODE or kind in _UNTOLD:
        return 0
    if kind in RELATIONS:
        return 4
    return 3 if kind not in CLASSES else 1 if kind.endswith("Function") else 2


class Objects(Inventory):
    def __init__(self) -> None:
        super().__init__()
        self.by_class: defaultdict[str, dict[Place, Attributes]] = defaultdict(dict)
        self._above: dict[str, list[Step]] = {}  # the longest path that was seen to each node
        self._functions: dict[tuple[str, str], str] = {}  # the id of each of its functions
        self._nodes: dict[str, str] = {}  # the first spelling of its name

    def place(self, path: list[Step], node: str) -> Place | None:
        """`node` is for a path that does not name its own."""
        named = dict(path)
        element = named.get("ManagedElement", "")
        node = named.get("MeContext") or (node if element in ("", "1") and node else element)
        below = [step for step in path if step[0] not in _ABOVE_NODE]
        steps = tuple(step for step in below[:-1] if step[0] not in _UNTOLD) + tuple(below[-1:])
        node = self._nodes.setdefault(values.folded(node), node)
        return Place(node, steps) if steps and steps[-1][1] else None

    def add(self, path: list[Step], attributes: Mapping[str, str], node: str = "") -> None:
        if not path or path[-1][0] not in CLASSES or (place := self.place(path, node)) is None:
            return
        self.learn(path, place.node)
        given = {
            name if name.startswith(ADDED) else name.lower(): value
            for name, entry in attributes.items()
            if (name.lower() in ATTRIBUTES or name.startswith(ADDED)) and (value := _value(entry))
        }
        self.update(self.by_class[place.kind].setdefault(place, {}), given)

    def learn(self, path: list[Step], node: str) -> None:
        """Note what a path, or a reference, shows of the way to its node."""
        above = [step for step in path if step[0] in _ABOVE_NODE]
        if len(above) > len(self._above.get(node, ())):
            self._above[node] = above
        self._functions.update(((node, kind), name) for kind, name in path if kind in FUNCTIONS)

    def get(self, place: Place) -> Attributes:
        return self.by_class[place.kind].get(place, {})

    def fdn(self, cell: Place) -> tuple[str, bool]:
        """A cell's FDN, and whether the files gave its beginning."""
        above = self._above.get(cell.node, [])
        whole = bool(above) and above[0][0] != "ManagedElement"
        if not whole:
            above = [("MeContext", cell.node), *(above or [("ManagedElement", cell.node)])]
        function = "GNBDUFunction" if CELLS[cell.kind] == "nr" else "ENodeBFunction"
        if (cell.node, "ENBFunction") in self._functions and function == "ENodeBFunction":
            function = "ENBFunction"
        path = [*above, (function, self._functions.get((cell.node, function), "1")), *cell.steps]
        return ",".join(map("=".join, path)), whole


def _value(entry: str) -> str:
    value = values.text(entry).strip('"').strip()
    return "" if value in ("<empty>", "[]") or values.is_missing(value) else value
