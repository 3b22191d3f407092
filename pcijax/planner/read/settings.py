"""The options of the planner's commands, from a TOML file."""

import tomllib
from pathlib import Path
from typing import Any

from pcijax.core.errors import InputError
from pcijax.core.spelling import flag, nearest
from pcijax.files.atomic import PathLike
from pcijax.files.text import decode, read_bytes
from pcijax.planner.options.declare import Form, listed
from pcijax.planner.options.places import Zone, checked_zone
from pcijax.planner.options.table import OPTIONS

VERSION = 1
_OPTIONS = {name: option for name, option in OPTIONS.items() if option.in_file}
_SYNONYMS = {"pools": "class_pools", "zone": "zones"} | {
    spelt: name for name in _OPTIONS if (spelt := flag(name)[2:].replace("-", "_")) != name
}


def read_settings(path: PathLike) -> dict[str, Any]:
    """The options in a file, by their Python names. Its paths count from its own folder."""
    path = Path(path)
    text, _ = decode(path, read_bytes(path))
    try:
        written = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f'{path} is not valid TOML: {error}. Write lines such as pool = "30-503"'
        ) from None
    settings: dict[str, Any] = {}
    for key, value in written.items():
        name = key.strip().lower().replace("-", "_")
        name = _SYNONYMS.get(name, name)
        if name in settings:
            raise InputError(f"{path} gives {name} twice: remove one")
        settings[name] = value
    if (version := settings.pop("version", VERSION)) not in (VERSION, str(VERSION)):
        raise InputError(f"{path} has version {version!r}, but this pcijax reads version {VERSION}")
    return {name: _checked(path, name, value) for name, value in settings.items()}


def _checked(path: Path, name: str, value: object) -> object:
    if name not in _OPTIONS:
        likely = nearest(name, _OPTIONS) or _OPTIONS
        raise InputError(f"{path}: {name!r} is not an option. Use one of {', '.join(likely)}")
    option = _OPTIONS[name]
    # Python takes 1 for true, but a file must spell it out.
    is_number = option.kind.form is Form.SWITCH and not isinstance(value, bool)
    option.check(name, str(value) if is_number else value, f"{path}: ")
    if name == "zones":
        return {key: _zone(path, key, zone) for key, zone in value.items()}  # type: ignore[attr-defined]
    if not option.kind.is_path or isinstance(value, dict):  # polygons can be written in place
        return value
    files = [path.parent / file for file in listed(value)]
    return files if option.kind.form is Form.REPEATED else files[0]


def _zone(path: Path, name: str, written: Zone) -> Zone:
    try:
        zone = checked_zone(name, written)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return (
        zone | {"area": path.parent / zone["area"]} if isinstance(zone.get("area"), str) else zone
    )
