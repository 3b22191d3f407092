"""The options of `audit` and `plan`, from a TOML file."""

import difflib
import tomllib
from pathlib import Path
from typing import Any

from pcijax.core.errors import InputError
from pcijax.files.atomic import PathLike
from pcijax.files.text import decode, read_bytes

VERSION = 1
_TEXT, _NUMBER, _PCIS = ((str,), "text"), ((int, float), "a number"), ((str, int, list), '"30-503"')
_FLAG, _WHOLE = ((bool,), "true or false"), ((int,), "a whole number")
_FILE_LISTS = ("relations", "join")
_PATHS = ("out", "report", "save_relations", "rollout", "template", "map", "against")
_KINDS: dict[str, tuple[tuple[type, ...], str]] = {
    **dict.fromkeys(_FILE_LISTS, ((str, list), "a list of files")),
    **dict.fromkeys(_PATHS, _TEXT),
    "operator": ((str, int), 'text such as "262-01"'),
    "columns": ((dict,), 'a table such as { pci = "PCI" }'),
    "sheet": _TEXT,
    "tech": _TEXT,
    "encoding": _TEXT,
    "decimal": _TEXT,
    "moduli": ((list,), "a list such as [3, 6, 30]"),
    "weights": ((list,), "a list such as [1, 1, 1]"),
    "pool": _PCIS,
    "reserve": _PCIS,
    "class_pools": ((dict,), 'a table such as { indoor = "450-503" }'),
    "site_rule": _TEXT,
    "reuse_distance": _NUMBER,
    "max_changes": ((int, str), 'a count or a percentage such as "1%"'),
    "only_new": _FLAG,
    "min_gain": _NUMBER,
    "same_pci_per_sector": _FLAG,
    "bound": _FLAG,
    "rsi": _FLAG,
    "rsi_roots": _WHOLE,
    "wave_size": _WHOLE,
    "vendor": _TEXT,
    "seed": _WHOLE,
    "time_limit": _NUMBER,
}
_SYNONYMS = {"column": "columns", "class_pool": "class_pools", "pools": "class_pools"}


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
    for name, value in settings.items():
        _check(path, name, value)
    for name in settings.keys() & _PATHS:
        settings[name] = path.parent / settings[name]
    for name in settings.keys() & _FILE_LISTS:
        settings[name] = [path.parent / file for file in _listed(settings[name])]
    return settings


def _listed(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _check(path: Path, name: str, value: object) -> None:
    if name not in _KINDS:
        likely = difflib.get_close_matches(name, _KINDS) or _KINDS
        raise InputError(f"{path}: {name!r} is not an option. Use one of {', '.join(likely)}")
    kinds, wanted = _KINDS[name]
    texts = []
    if name in _FILE_LISTS:
        texts = _listed(value)
    elif name == "columns" and isinstance(value, dict):
        texts = [header for headers in value.values() for header in _listed(headers)]
    if type(value) not in kinds or not all(isinstance(text, str) for text in texts):
        raise InputError(f"{path}: {name} = {value!r} does not fit. Give {wanted}")
