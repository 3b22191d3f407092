"""The values that say where a rule holds: polygons, filters on columns, and zones."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from pcijax.core.errors import InputError
from pcijax.planner.options import declare
from pcijax.planner.options.declare import Form

# The name of a file, a GeoJSON object, or anything with `__geo_interface__`, as Shapely's have.
Shape: TypeAlias = Any
Filter: TypeAlias = Mapping[str, object]  # for each column, one value or several
Zone: TypeAlias = Mapping[str, Any]  # with the keys of `_ZONE_KEYS`


def _is_shape(value: object) -> bool:
    if isinstance(value, Mapping):
        return "type" in value
    return isinstance(value, str | os.PathLike) or hasattr(value, "__geo_interface__")


def _are_values(wanted: object) -> bool:
    entries = declare.listed(wanted)
    return bool(entries) and not any(isinstance(each, Mapping | list | None) for each in entries)


SHAPE = replace(
    declare.FILE, wanted="the name of a GeoJSON or KML file, or a GeoJSON object", accepts=_is_shape
)
FILTER = declare.table('region = ["North", "East"]', _are_values)
_ZONE = 'border = { area = "border.kml", pool = "0-251" }'
ZONES = declare.table(_ZONE, lambda zone: isinstance(zone, Mapping), Form.NO_FLAG)
_ZONE_KEYS = {"pool": declare.PCIS, "area": SHAPE, "where": FILTER, "exclusive": declare.SWITCH}


def checked_zone(name: str, given: Zone) -> dict[str, Any]:
    zone = {str(key).strip().lower(): value for key, value in given.items() if value is not None}
    for key, value in zone.items():
        if key not in _ZONE_KEYS:
            raise InputError(f"the zone {name} has the key {key!r}: use {', '.join(_ZONE_KEYS)}")
        if not (kind := _ZONE_KEYS[key]).accepts(value):
            raise InputError(f"{key} of the zone {name} must be {kind.wanted}, not {value!r}")
    if "pool" not in zone:
        raise InputError(f'the zone {name} has no pool: add one, such as pool = "0-251"')
    if "area" not in zone and not zone.get("where"):
        raise InputError(
            f'the zone {name} does not say which cells it has: add area = "FILE", or a filter '
            'such as where = { region = "North" }'
        )
    return zone
