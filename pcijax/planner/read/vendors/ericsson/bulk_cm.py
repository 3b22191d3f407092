"""Bulk CM XML (3GPP TS 32.615), with the vendor's classes in VsDataContainer elements."""

from pcijax.planner.containers.xml import Element, Stream, local_name
from pcijax.planner.read.vendors.ericsson.objects import CLASSES, Objects, Step, path_of, step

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
    levels = [*reversed(list(owner.iterancestors())), owner]
    if kind not in CLASSES or any(level.get("modifier") == "delete" for level in levels):
        return
    # Direct children only: structures such as candNeighborRel reuse the names of attributes.
    settings = {local_name(one.tag): one.text or "" for one in reversed(attributes)}
    settings["posCellBearing"] = attributes.findtext("{*}eutranCellCoverage/{*}posCellBearing", "")
    objects.add(_path(levels), settings)


def _path(levels: list[Element]) -> list[Step]:
    path: list[Step] = []
    for level in levels:
        path += [part for part in path_of(level.get("dnPrefix", "")) if part[0] == "SubNetwork"]
        if (name := level.get("id")) is None:
            continue
        own = step(level.get(_CLASS) or local_name(level.tag), name)
        # A container inside a standard object of its own class only adds attributes to it.
        if not path or own[0] != path[-1][0] or (own[0] == "SubNetwork" and own != path[-1]):
            path.append(own)
    return path
