"""Every option of the planner's commands, by its name in Python and in the rules file."""

from dataclasses import fields
from functools import partial

from pcijax.planner.options import declare
from pcijax.planner.options.declare import FILE, FILES, SWITCH, TEXT, WHOLE, Option, Task, one_of
from pcijax.planner.options.rules import Rules

_AUDIT, _PLAN, _ROLLOUT = ("audit",), ("plan",), ("rollout",)
_CHANGING, _SHOWING = _PLAN + _ROLLOUT, _AUDIT + _PLAN + _ROLLOUT
_input, _output = partial(Option, Task.INPUT), partial(Option, Task.OUTPUT)
_rollout = partial(Option, Task.ROLLOUT, commands=_CHANGING)
_rule, _search = partial(Option, Task.RULES), partial(Option, Task.SEARCH, commands=_PLAN)

# These are the keywords of `read_network`.
READING = {
    "relations": _input(
        FILES,
        "A neighbour, handover or measurement table, a drive-test log, MRO reports or a vendor's "
        "export. It may be a file, an archive or a folder. Repeat the option to combine several.",
    ),
    "join": _input(
        FILES, "A sheet with the columns that CELLS lacks, such as positions, by cell or by site."
    ),
    "add": _input(
        FILE,
        "A sheet of new cells, which needs no PCI column. They get PCIs and go to the end of the "
        "output. No live cell changes, unless you give --max-changes.",
        "NEW.csv",
        commands=_PLAN,
        in_file=False,
    ),
    "pending": _input(
        FILES,
        "A plan that is issued but not yet on the air. Its cells do not move, and their old and "
        "new values are both taken. Repeat the option for several plans.",
    ),
    "columns": _input(
        declare.HEADERS,
        "The column for a role, such as cell, site, station, pci, carrier, lat, lon, x, y, "
        "azimuth, locked, class, tech, source, target or weight.",
        "ROLE=HEADER",
    ),
    "sheet": _input(TEXT, "The sheet of the workbook that has the cells."),
    "tech": _input(one_of("lte", "nr"), "The technology.  [default: what the sheet shows]"),
    "operator": _input(
        declare.NAME_OR_NUMBER,
        "The operator whose cells are taken, if the sheet has several.",
        "NAME|MCC-MNC|all",
    ),
    "encoding": _input(TEXT, "The code page of text files, such as gbk."),
    "decimal": _input(TEXT, "The decimal mark of weights such as 1,234.", ".|,"),
    "position_scale": _input(
        one_of("degrees", "millionths", "coded", "dms", "metres"),
        "How latitudes and longitudes are written, if you are asked: coded is as in TS 23.032, "
        "and dms is degrees, minutes and seconds in one number.",
    ),
    "save_relations": _output(
        FILE,
        "Write the relations as one table, which you can give to --relations next time.",
        "FILE.csv",
    ),
    "force": _output(SWITCH, "Replace an output even if pcijax did not write it.", in_file=False),
}
RULES = {field.name: field.metadata[Option] for field in fields(Rules)}
# These are keywords of `audit`, `plan` or `explain`.
JOB = {
    "against": _rollout(
        FILE, "Say which changes of this plan have landed.", "plan.csv", commands=_AUDIT
    ),
    "plan": _input(
        FILE,
        "The approved plan: a sheet with the names of cells and their new PCIs, and perhaps RSIs.",
        commands=_ROLLOUT,
    ),
    "pci": _output(WHOLE, "Say what this PCI would do.", commands=("explain",), in_file=False),
    "rsi": _rule(SWITCH, "Also plan the PRACH root sequences, as new_rsi.", commands=_PLAN),
    "rsi_roots": _rule(
        WHOLE, "How many PRACH roots a cell uses, if the sheet has no index or radius."
    ),
    "wave_size": _rollout(WHOLE, "Restart at most this many cells in each wave."),
    "per_night": _rollout(
        WHOLE,
        "Divide the roll-out into nights of at most this many restarts. The work can stop for good "
        "after any night.",
    ),
    "seed": _search(
        WHOLE,
        "The random seed. Without a time limit, the same seed gives the same plan.  [default: 0]",
    ),
    "time_limit": _search(
        declare.AMOUNT, "Search for this long. Compilation is not counted.", "SECONDS"
    ),
    "bound": _search(
        SWITCH, "Prove a lower bound, which shows the most that any plan could still gain."
    ),
    "checkpoint": _search(
        FILE,
        "Save the best plan here at intervals, and resume from it if it exists.",
        in_file=False,
    ),
}
# These say what is written, and where.
WRITING = {
    "out": _output(
        FILE,
        "Write the sheet with the new PCIs to this file. This option is required.",
        "plan.csv|plan.xlsx",
        commands=_PLAN,
    ),
    "report": _output(FILE, "Write a web page with a map.", "report.html", commands=_SHOWING),
    "map": _output(
        FILE,
        "Write the sectors and faults for Google Earth or QGIS.",
        "map.kml|map.geojson",
        commands=_SHOWING,
    ),
    "as_json": _output(SWITCH, "Print one JSON object.", in_file=False),
    "verbose": _output(
        SWITCH, "Print all notes, and the worst findings of each kind.", in_file=False
    ),
    "rollout": _rollout(
        FILE,
        "Write the changes as waves that add no conflict, with their rollback.",
        "DIR",
        commands=_PLAN,
    ),
    "folder": _output(
        FILE,
        "Write the roll-out to this folder. This option is required.",
        "DIR",
        commands=_ROLLOUT,
        in_file=False,
    ),
    "vendor": _rollout(
        one_of("nokia", "huawei", "ericsson"),
        "Also write each wave as a RAML plan, as MML or for cmedit. These forms have not been run "
        "against a real OSS.",
    ),
    "template": _rollout(FILE, "Write each wave with your own template."),
}
_CONFIG = _input(
    FILE,
    "A rules file with options. An option on the command line overrides the file.",
    "FILE.toml",
    in_file=False,
)
_SET = _input(
    declare.NAMES,
    "One change, in place of a plan. Repeat the option for several.",
    "CELL=PCI",
    commands=_ROLLOUT,
    in_file=False,
)
OPTIONS: dict[str, Option] = READING | {"config": _CONFIG, "set": _SET} | RULES | WRITING | JOB
