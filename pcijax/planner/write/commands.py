"""A wave in a vendor's language, from a template that runs in a sandbox."""

import re
import traceback
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from pathlib import Path

import jinja2
import numpy as np
from jinja2.sandbox import ImmutableSandboxedEnvironment
from lxml import etree
from markupsafe import Markup, escape

from pcijax.core.errors import InputError
from pcijax.core.spelling import option
from pcijax.files.atomic import PathLike
from pcijax.files.text import decode, read_bytes
from pcijax.planner.model.cells import known
from pcijax.planner.model.doubts import some
from pcijax.planner.model.network import Network
from pcijax.planner.model.sheet import Column, Identifier
from pcijax.planner.rollout.steps import Step
from pcijax.planner.wording import NOTICE

VENDORS = {"nokia": "nokia.xml.j2", "huawei": "huawei.txt.j2", "ericsson": "ericsson.txt.j2"}
# The roles that name a cell to the OSS, and a header by which each is known.
IDENTIFIERS = {
    "dist_name": "distName",
    "rsi_dist_name": "prachDistName",
    "fdn": "FDN",
    "node_name": "NE Name",
    "local_cell_id": "LocalCellId",
}
# What could end a command, start another, add a parameter, or match more than one object.
_ACTIVE = re.compile(r"""[;{}"'`$\\|&<>*?,=]|//""")
_PATH_MARKS = str.maketrans("", "", ",=")


class Template:
    """A vendor's template or the user's own, with the network that gives its identifiers."""

    def __init__(self, network: Network, vendor: str | None, path: PathLike | None) -> None:
        if vendor is not None and path is not None:
            raise InputError(f"give only one of {option('vendor')} and {option('template')}")
        if path is not None:
            self.name, source = str(path), decode(Path(path), read_bytes(Path(path)))[0]
        elif name := VENDORS.get(str(vendor).lower()):
            shipped = files("pcijax.planner.write") / "templates" / name
            self.name, source = name, shipped.read_text("utf-8")
        else:
            raise InputError(f"vendor must be one of {', '.join(VENDORS)}, not {vendor!r}")
        self.option = (
            option("vendor", vendor) if path is None else f"the template {Path(path).name}"
        )
        self.network, self.built_in = network, path is None
        suffix = Path(re.sub(r"(?i)\.(j2|jinja2?|tm?pl|template)$", "", self.name)).suffix
        bare = re.sub(r"\{#.*?#\}|\{%.*?%\}", "", source, flags=re.DOTALL).lstrip()
        self.xml = suffix.lower() == ".xml" or bare.startswith("<")
        self.suffix = suffix or (".xml" if self.xml else ".txt")
        self.column = cache(self._column)
        self.by_hand: set[int] = set()  # the cells with work that is no command
        environment = ImmutableSandboxedEnvironment(
            autoescape=self.xml,
            finalize=self._finished,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
        )
        try:
            self._template = environment.from_string(source)
        except (jinja2.TemplateSyntaxError, RecursionError) as error:
            raise self._broken(error) from None

    def check(self, changeable: np.ndarray, rsi: bool) -> None:
        """Refuse, by a trial with every cell that may change, whatever would fail afterwards."""
        live = self.network.cells.pci.clip(max=0).tolist()
        cells = np.flatnonzero(changeable).tolist()
        self.render([Step(cell, live[cell], 1, 0, int(rsi)) for cell in cells], 1)

    def render(
        self, steps: Sequence[Step], wave: int, undoes: int | None = None, night: int | None = None
    ) -> str:
        """One wave. What cannot be a command is handed to the template as work to do by hand."""
        names, live = self.network.cells.names, self.network.cells.pci
        by_hand = [f"take {_label(names[s.cell])} off the air" for s in steps if s.to_pci < 0]
        # No command is written that no other could undo.
        unknown = {s.cell for s in steps if min(s[3:]) < 0 <= min(max(s[3:]), live[s.cell])}
        by_hand += [_rsi_task(_label(names[s.cell]), s.to_rsi) for s in steps if s.cell in unknown]
        self.by_hand |= unknown
        steps = [s._replace(to_rsi=-1) if s.cell in unknown else s for s in steps]
        steps = [s for s in steps if s.to_pci >= 0 and (s.to_pci != s.from_pci or s.to_rsi >= 0)]
        title = f"Rollback {wave}, which undoes wave {undoes}" if undoes else f"Wave {wave}"
        title += f", in night {night}" if night else ""
        heading = {"wave": wave, "undoes": undoes, "night": night, "title": title}
        text, log = self._attempt(steps, by_hand, heading)
        self._refuse(log)
        # The OSS may not know a new cell yet, and then the sheet has no identifier for it.
        if unknown := {cell for cells in log.faults.values() for cell in cells if live[cell] < 0}:
            by_hand += [
                f"give {_label(names[s.cell])} PCI {s.to_pci}"
                + (f" and RSI {s.to_rsi}" if s.to_rsi >= 0 else "")
                + ", since the sheet has no usable identifier for it"
                for s in steps
                if s.cell in unknown
            ]
            self.by_hand |= unknown
            steps = [step for step in steps if step.cell not in unknown]
            text, _ = self._attempt(steps, by_hand, heading)
        if self.xml:
            try:
                etree.fromstring(text.encode(), etree.XMLParser(resolve_entities=False))
            except etree.XMLSyntaxError as error:
                raise InputError(
                    f"{self.option} does not give well-formed XML: {error.msg}"
                ) from None
        return text

    def _attempt(
        self, steps: Sequence[Step], by_hand: Sequence[str], heading: Mapping[str, object]
    ) -> tuple[str, "_Log"]:
        log = _Log()
        try:
            text = self._template.render(
                steps=[_Step(self, step, log) for step in steps],
                by_hand=by_hand,
                **heading,
                tech=self.network.cells.tech,
                notice=NOTICE,
            )
        except InputError:
            raise
        except Exception as error:  # a user's template can fail in any way that Python can
            raise self._broken(error) from None
        return text, log

    def _refuse(self, log: "_Log") -> None:
        cells = self.network.cells
        problems = [
            f"needs a column such as {IDENTIFIERS[name]!r}: add it, take it from another sheet "
            f"with {option('join', like='FILE')}, or choose it with "
            + option("columns", like=f"{name}=HEADER")
            if name in IDENTIFIERS
            else f"needs the column {name!r}, which the sheet does not have"
            for name in log.missing
        ]
        if self.built_in and not log.missing:
            owners = defaultdict(list)
            for cell, identifiers in log.used.items():
                owners[tuple(identifiers.items())].append(cell)
            faulty = {cell for cells in log.faults.values() for cell in cells}
            for key, holders in owners.items():
                if len(holders) > 1 and holders[0] not in faulty:
                    what = " and ".join(header for header, _ in key)
                    log.faults[f"that another cell has the same {what}"] |= dict.fromkeys(holders)
        for fault, own_cells in log.faults.items():
            if on_air := [repr(cells.names[cell]) for cell in own_cells if cells.pci[cell] >= 0]:
                problems.append(
                    f"finds {fault}, for {some(on_air, 3)}: correct that, or lock those cells"
                )
        if problems:
            raise InputError(f"{self.option} " + ".\nIt also ".join(problems))

    def _column(self, name: str) -> Column | None:
        """By role or by header."""
        if name in (*IDENTIFIERS, Identifier.MO_VERSION):
            return self.network.identifier(Identifier(name))
        return self.network.column(name)

    def _finished(self, value: object) -> object:
        if value is None:
            return ""
        if self.xml and isinstance(value, str):  # two hyphens may not stand in a comment
            return Markup(str(escape(value)).replace("--", "&#45;&#45;"))
        return value

    def _broken(self, error: BaseException) -> InputError:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename in ("<template>", "<unknown>")]
        place = f", line {lines[-1]}" if lines else ""
        problem = str(error).replace(f"{_Step.__module__}._Step object", "step").rstrip(".")
        return InputError(
            f"{self.option}{place}: {problem}. The manual lists what a template may use"
        )


@dataclass
class _Log:
    """What one rendering asked of the sheet and did not get. Its dicts are ordered sets."""

    missing: dict[str, None] = field(default_factory=dict)
    faults: dict[str, dict[int, None]] = field(default_factory=lambda: defaultdict(dict))
    used: dict[int, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))


class _Step:
    """A step as a template sees it. The sandbox hides what begins with an underscore."""

    def __init__(self, template: Template, step: Step, log: _Log) -> None:
        self._template, self._cell, self._log = template, step.cell, log
        self.from_pci, self.to_pci, self.from_rsi, self.to_rsi = map(known, step[1:])
        self.pci_changes = step.to_pci != step.from_pci
        self.rsi_changes = step.to_rsi not in (step.from_rsi, -1)
        self.label = _label(template.network.cells.names[step.cell])

    @property
    def cell(self) -> str:
        return self._checked("the name", self._template.network.cells.names[self._cell])

    @property
    def mo_version(self) -> str:
        found = self._template.column("mo_version")
        return self.column("mo_version") if found and found[1][self._cell] else ""

    def __getattr__(self, role: str) -> str:
        if role not in IDENTIFIERS:
            raise AttributeError(role)
        return self.column(role)

    def column(self, name: str, pattern: str = ".*", example: str = "") -> str:
        """The cell's entry, exactly as the sheet has it, or else a fault in the log."""
        if (found := self._template.column(name)) is None:
            self._log.missing[name] = None
            return ""
        header, entry = repr(found[0]), found[1][self._cell]
        self._log.used[self._cell][header] = entry
        if not entry:
            return self._fault(f"that {header} is empty")
        if not re.fullmatch(pattern, entry, re.DOTALL):
            return self._fault(f"that {header} is not of the form {example or pattern}")
        return self._checked(header, entry, name == "fdn")

    def _checked(self, what: str, entry: str, path: bool = False) -> str:
        plain = unicodedata.normalize("NFKC", entry)  # a console may fold a full-width semicolon
        if not plain.isprintable():
            return self._fault(f"a line break or a control character in {what}")
        active = _ACTIVE.search(plain.translate(_PATH_MARKS) if path else plain)
        if active and not self._template.xml:
            return self._fault(f"{active[0]!r}, which could alter a command, in {what}")
        return entry

    def _fault(self, fault: str) -> str:
        self._log.faults[fault][self._cell] = None
        return ""


def _rsi_task(cell: str, rsi: int) -> str:
    return f"note the RSI of {cell}, then set {rsi}" if rsi >= 0 else f"restore the RSI of {cell}"


def _label(name: str) -> str:
    """A name for comments, which is harmless in any language."""
    return re.sub(r"[^\w.-]|-(?=-|$)", "_", name)
