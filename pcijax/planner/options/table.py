"""Every option of the planner's commands, by its name in Python and in the rules file."""

from dataclasses import fields

from pcijax.planner.options.declare import (
    AMOUNT,
    FILE,
    FILES,
    HEADERS,
    NAME_OR_NUMBER,
    NAMES,
    SWITCH,
    TEXT,
    WHOLE,
    Option,
    Task,
    one_of,
)
from pcijax.planner.options.rules import Rules

_AUDIT, _PLAN, _ROLLOUT = ("audit",), ("plan",), ("rollout",)
_CHANGING, _SHOWING = _PLAN + _ROLLOUT, _AUDIT + _PLAN + _ROLLOUT

# These are the keywords of `read_network`.
READING = {
    "relations": Option(
        FILES,
        Task.INPUT,
        "A neighbour, handover or measurement table, a drive-test log, MRO reports or a vendor's "
        "export. It may be a file, an archive or a folder. Repeat the option to combine several.",
        "FILE",
    ),
    "join": Option(
        FILES,
        Task.INPUT,
        "A sheet with the columns that CELLS lacks, such as positions, by cell or by site.",
        "FILE",
    ),
    "add": Option(
        FILE,
        Task.INPUT,
        "A sheet of new cells, which needs no PCI column. They get PCIs and go to the end of the "
        "output. No live cell changes, unless you give --max-changes.",
        "NEW.csv",
        _PLAN,
        in_file=False,
    ),
    "pending": Option(
        FILES,
        Task.INPUT,
        "A plan that is issued but not yet on the air. Its cells do not move, and their old and "
        "new values are both taken. Repeat the option for several plans.",
        "FILE",
    ),
    "columns": Option(
        HEADERS,
        Task.INPUT,
        "The column for a role, such as cell, site, station, pci, carrier, lat, lon, x, y, "
        "azimuth, locked, class, tech, source, target or weight.",
        "ROLE=HEADER",
        flag="column",
    ),
    "sheet": Option(TEXT, Task.INPUT, "The sheet of the workbook that has the cells.", "NAME"),
    "tech": Option(
        one_of("lte", "nr"), Task.INPUT, "The technology.  [default: what the sheet shows]"
    ),
    "operator": Option(
        NAME_OR_NUMBER,
        Task.INPUT,
        "The operator whose cells are taken, if the sheet has several.",
        "NAME|MCC-MNC|all",
    ),
    "encoding": Option(TEXT, Task.INPUT, "The code page of text files, such as gbk.", "NAME"),
    "decimal": Option(TEXT, Task.INPUT, "The decimal mark of weights such as 1,234.", ".|,"),
    "position_scale": Option(
        one_of("degrees", "millionths", "coded", "dms", "metres"),
        Task.INPUT,
        "How latitudes and longitudes are written, if you are asked: coded is as in TS 23.032, "
        "and dms is degrees, minutes and seconds in one number.",
    ),
    "save_relations": Option(
        FILE,
        Task.OUTPUT,
        "Write the relations as one table, which you can give to --relations next time.",
        "FILE.csv",
    ),
    "force": Option(
        SWITCH, Task.OUTPUT, "Replace an output even if pcijax did not write it.", in_file=False
    ),
}
RULES = {field.name: field.metadata[Option] for field in fields(Rules)}
# These are keywords of `audit`, `plan` or `explain`.
JOB = {
    "against": Option(
        FILE, Task.ROLLOUT, "Say which changes of this plan have landed.", "plan.csv", _AUDIT
    ),
    "plan": Option(
        FILE,
        Task.INPUT,
        "The approved plan: a sheet with the names of cells and their new PCIs, and perhaps RSIs.",
        "FILE",
        _ROLLOUT,
    ),
    "pci": Option(
        WHOLE, Task.OUTPUT, "Say what this PCI would do.", "N", ("explain",), in_file=False
    ),
    "rsi": Option(
        SWITCH, Task.RULES, "Also plan the PRACH root sequences, as new_rsi.", commands=_PLAN
    ),
    "rsi_roots": Option(
        WHOLE,
        Task.RULES,
        "How many PRACH roots a cell uses, if the sheet has no index or radius.",
        "N",
    ),
    "wave_size": Option(
        WHOLE, Task.ROLLOUT, "Restart at most this many cells in each wave.", "N", _CHANGING
    ),
    "per_night": Option(
        WHOLE,
        Task.ROLLOUT,
        "Divide the roll-out into nights of at most this many restarts. The work can stop for good "
        "after any night.",
        "N",
        _CHANGING,
    ),
    "seed": Option(
        WHOLE,
        Task.SEARCH,
        "The random seed. Without a time limit, the same seed gives the same plan.  [default: 0]",
        "N",
        _PLAN,
    ),
    "time_limit": Option(
        AMOUNT, Task.SEARCH, "Search for this long. Compilation is not counted.", "SECONDS", _PLAN
    ),
    "bound": Option(
        SWITCH,
        Task.SEARCH,
        "Prove a lower bound, which shows the most that any plan could still gain.",
        commands=_PLAN,
    ),
    "checkpoint": Option(
        FILE,
        Task.SEARCH,
        "Save the best plan here at intervals, and resume from it if it exists.",
        "FILE",
        _PLAN,
        in_file=False,
    ),
}
# These say what is written, and where.
WRITING = {
    "out": Option(
        FILE,
        Task.OUTPUT,
        "Write the sheet with the new PCIs to this file. This option is required.",
        "plan.csv|plan.xlsx",
        _PLAN,
    ),
    "report": Option(FILE, Task.OUTPUT, "Write a web page with a map.", "report.html", _SHOWING),
    "map": Option(
        FILE,
        Task.OUTPUT,
        "Write the sectors and faults for Google Earth or QGIS.",
        "map.kml|map.geojson",
        _SHOWING,
    ),
    "as_json": Option(SWITCH, Task.OUTPUT, "Print one JSON object.", flag="json", in_file=False),
    "verbose": Option(
        SWITCH, Task.OUTPUT, "Print all notes, and the worst findings of each kind.", in_file=False
    ),
    "rollout": Option(
        FILE,
        Task.ROLLOUT,
        "Write the changes as waves that add no conflict, with their rollback.",
        "DIR",
        _PLAN,
    ),
    "folder": Option(
        FILE,
        Task.OUTPUT,
        "Write the roll-out to this folder. This option is required.",
        "DIR",
        _ROLLOUT,
        flag="out",
        in_file=False,
    ),
    "vendor": Option(
        one_of("nokia", "huawei", "ericsson"),
        Task.ROLLOUT,
        "Also write each wave as a RAML plan, as MML or for cmedit. These forms have not been run "
        "against a real OSS.",
        commands=_CHANGING,
    ),
    "template": Option(
        FILE, Task.ROLLOUT, "Write each wave with your own template.", "FILE", _CHANGING
    ),
}
_CONFIG = Option(
    FILE,
    Task.INPUT,
    "A rules file with options. An option on the command line overrides the file.",
    "FILE.toml",
    in_file=False,
)
_SET = Option(
    NAMES,
    Task.INPUT,
    "One change, in place of a plan. Repeat the option for several.",
    "CELL=PCI",
    _ROLLOUT,
    in_file=False,
)
OPTIONS: dict[str, Option] = READING | {"config": _CONFIG, "set": _SET} | RULES | WRITING | JOB
