"""Bulk CM XML (3GPP TS 32.615), with the vendor's classes in VsDataContainer elements."""

from pcijax.planner.containers.xml import Element, Stream, local_name
from pcijax.planner.read.vendors.ericsson.objects import CLASSES, Objects, Step, path_of, step
from pcijax.planner.read.vendors.inventory import DELETED

_CONTAINER = "VsDataContainer"
# A container's class is in its first child, which is dropped before the later ones are read.
_CLASS = "classOfContainer"


def gather(stream: Stream, objects: Objects) -> None:
    for attributes in stream.records("attributes"):
        if (owner := attributes.getparent()) is not None:
            _add(owner, attributes, objects)


def _add(owner: Element, attributes: Element, objects: Objects) -> None:
    kind = local_name(owner.tag)
    if kind == _CONTAINER:
        data = (attributes.findtext("{*}vsDataType") or "").strip()
        owner.set(_CLASS, kind := data.removeprefix("vsData"))
        attributes = next((one for one in attributes if local_name(one.tag) == data), attributes)
    if kind not in CLASSES:
        return
    levels = [*reversed(list(owner.iterancestors())), owner]
    if any(level.get("modifier") == "delete" for level in levels):
        objects.counts[DELETED] += 1
        return
    # Direct children only: structures such as candNeighborRel reuse the names of attributes.
    settings = {local_name(one.tag): one.text or "" for one in reversed(attributes)}
    settings["posCellBearing"] = (
        attributes.findtext("{*}eutranCellCoverage/{*}posCellBearing") or ""
    )
    objects.add(_path(levels), settings)


def _path(levels: list[Element]) -> list[Step]:
    path: list[Step] = []
    for level in levels:
        path += [part for part in path_of(level.get("dnPrefix", "")) if part[0] == "SubNetwork"]
        if (name := level.get("id")) is None:
            continue
        this_step = step(level.get(_CLASS) or local_name(level.tag), name)
        # A container inside a standard object of its own class only adds attributes to it.
        if not path or (
            this_step != path[-1] and (this_step[0] != path[-1][0] or this_step[0] == "SubNetwork")
        ):
            path.append(this_step)
    return path
