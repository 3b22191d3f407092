"""How a kernel arranges its work: one move after another, or many independent moves at once."""

from typing import Literal, TypeAlias, get_args

from pcijax.core.errors import InputError

# "serial" suits a CPU and "parallel" an accelerator. Either runs anywhere. In a setting, None
# follows the back end that the code is compiled for.
Layout: TypeAlias = Literal["serial", "parallel"]
LAYOUTS: tuple[Layout, ...] = get_args(Layout)


def check_layout(layout: Layout | None) -> None:
    if layout is not None and layout not in LAYOUTS:
        raise InputError(f"layout must be 'serial', 'parallel' or None, not {layout!r}")
