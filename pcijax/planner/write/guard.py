"""What every writer checks before it touches a file."""

from collections.abc import Iterable

import numpy as np

from pcijax.core.errors import InputError
from pcijax.files.atomic import PathLike, check_writable
from pcijax.planner.model.network import Network
from pcijax.planner.outcome import Audit, Plan


def check_outputs(
    paths: Iterable[PathLike], outcome: Audit | Plan, network: Network | None = None
) -> None:
    """Refuse a path that was an input, and a `network` that the outcome was not made for."""
    own = outcome.model.network
    if network is not None:
        _check_same(network, own)
    for path in paths:
        check_writable(path, (*own.paths, *(network.paths if network else ())))


def _check_same(given: Network, planned: Network) -> None:
    """The same cells may have been read again, but not with other PCIs or on other carriers."""
    a, b = given.cells, planned.cells
    if len(a) != len(b):
        difference = f"it has {len(b):,} cells, and this network has {len(a):,}"
    elif a.tech != b.tech:
        difference = f"it is for {b.tech.upper()}, and this network is {a.tech.upper()}"
    else:
        facts = {
            "name or place in the sheet": (a.names, b.names),
            "live PCI": (a.pci, b.pci),
            "carrier": (np.take(a.carrier_names, a.carrier), np.take(b.carrier_names, b.carrier)),
            "position": [np.nan_to_num(own.lat + 1j * own.lon) for own in (a, b)],
            "lock": (a.locked, b.locked),
        }
        unlike = ((fact, np.asarray(x) != np.asarray(y)) for fact, (x, y) in facts.items())
        difference = next(
            (
                f"{a.names[own.argmax()]!r} has another {fact} there"
                for fact, own in unlike
                if own.any()
            ),
            "",
        )
    if difference:
        raise InputError(
            f"the plan was made for another network: {difference}. Give the network that was "
            "planned, or plan this one"
        )
