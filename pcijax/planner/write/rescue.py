"""A solve can take an hour, so a write that fails after it must not lose the plan."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pcijax.core.errors import InputError
from pcijax.planner.model.network import Network
from pcijax.planner.results import PlanData
from pcijax.planner.write.sheet import write_plan


@contextmanager
def saved_on_failure(network: Network, plan: PlanData) -> Iterator[None]:
    """If a write inside fails, save the plan elsewhere, and raise an error that says where."""
    try:
        yield
    except (InputError, OSError) as error:
        cause = str(error).rstrip(".")
        if saved := _save_elsewhere(network, plan):
            raise InputError(f"{cause}. The plan is not lost: it is saved as {saved}") from error
        names = network.cells.names
        changes = "".join(f"\n  {names[change.cell]!r}: {change.new}" for change in plan.changes)
        raise InputError(
            f"{cause}. No other folder could take the plan either. Its new PCIs are:"
            + (changes or " none")
        ) from error


def _save_elsewhere(network: Network, plan: PlanData) -> Path | None:
    """In a new folder, so that nothing is overwritten. The places may be on different disks."""
    is_workbook = bool(network.sheet and network.sheet.grid.data)
    for place in (tempfile.gettempdir, Path.cwd, Path.home):
        with suppress(OSError, RuntimeError):
            folder = Path(tempfile.mkdtemp(prefix="pcijax-plan-", dir=place()))
            for name in ["plan.xlsx", "plan.csv"] if is_workbook else ["plan.csv"]:
                with suppress(InputError):
                    return write_plan(folder / name, network, plan)[0]
            shutil.rmtree(folder)
    return None
