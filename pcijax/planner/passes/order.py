"""The passes of a plan, in their order."""

from collections.abc import Callable

from pcijax.planner.passes.draft import Draft
from pcijax.planner.passes.gain import lower_interference
from pcijax.planner.passes.local import fix_faults, settle
from pcijax.planner.passes.resume import resume
from pcijax.planner.passes.search import search_for_room, search_in_bulk, search_untied_cells

PASSES: list[Callable[[Draft], None]] = [
    fix_faults,
    resume,
    search_in_bulk,
    search_for_room,
    lower_interference,
    search_untied_cells,
    settle,
]
