"""Keeps a network's model between questions, since building it is nearly all of an audit's time."""

from typing import NamedTuple

import numpy as np

from pcijax.planner.explain.what_if import Bench
from pcijax.planner.model.network import Network
from pcijax.planner.options.rules import Rules

_ATTRIBUTE = "_explained"  # of the network, so that the model is freed with it


class _Kept(NamedTuple):
    rules: Rules | None
    arrays: list[bytes]  # a user may edit the cells' arrays in place
    bench: Bench


def recall(network: Network, rules: Rules | None) -> Bench | None:
    kept: _Kept | None = getattr(network, _ATTRIBUTE, None)
    if kept and _same(kept.rules, rules) and kept.arrays == _arrays(network):
        return kept.bench
    return None


def remember(network: Network, rules: Rules | None, bench: Bench) -> Bench:
    vars(network)[_ATTRIBUTE] = _Kept(rules, _arrays(network), bench)
    return bench


def _same(kept: Rules | None, given: Rules | None) -> bool:
    has_polygons = kept is not None and (kept.area is not None or kept.zones)
    return kept is given or (not has_polygons and repr(kept) == repr(given))


def _arrays(network: Network) -> list[bytes]:
    return [own.tobytes() for own in vars(network.cells).values() if isinstance(own, np.ndarray)]
