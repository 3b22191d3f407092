"""What a planner's command writes: checked before the work, and written all together after it."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from pcijax.cli.planner_command import Options
from pcijax.core.errors import InputError
from pcijax.files.atomic import Folder, check_folder, check_writable, publish, same_file

if TYPE_CHECKING:
    from pcijax.planner.model.network import Network
    from pcijax.planner.outcome import Audit, Plan

Outcome = TypeVar("Outcome", "Audit", "Plan")


def check_outputs(options: Options, inputs: Sequence[Path]) -> None:
    early = [options[name] for name in ("checkpoint", "save_relations") if name in options]
    files = early + [options[name] for name in ("report", "map") if name in options]
    folder, force = options.get("rollout"), options.get("force", False)
    if "out" in options:
        from pcijax.planner.write.sheet import plan_files

        files += plan_files(options["out"])
    if folder:
        from pcijax.planner.write.rollout import OWN_FILE

        check_folder(folder, inputs, force)
    for index, file in enumerate(files):
        if any(same_file(file, other) for other in (*files[:index], *filter(None, [folder]))):
            raise InputError(f"two outputs are both {file}: give each its own name")
        if not folder or not file.resolve().is_relative_to(folder.resolve()):
            # A checkpoint is recognised as it is opened.
            check_writable(file, inputs, force or file == options.get("checkpoint"))
        elif file in early or OWN_FILE.fullmatch(file.name) or not same_file(file.parent, folder):
            raise InputError(f"the roll-out would replace {file}: put it outside {folder}")


def write_outputs(
    network: "Network", outcome: Outcome, options: Options, inputs: Sequence[Path]
) -> tuple[Outcome, list[str]]:
    """The outcome with the files of its roll-out, and sentences on what was written."""
    from pcijax.planner.outcome import Plan

    files, folder, held = dict[Path, bytes](), options.get("rollout"), dict[str, bytes]()
    if isinstance(outcome, Plan) and "out" in options:
        from pcijax.planner.write.sheet import plan_contents

        files |= plan_contents(options["out"], network, outcome)
    if isinstance(outcome, Plan) and folder:
        from pcijax.planner.write.rollout import kept_as, rollout_contents

        how = options.get("vendor"), options.get("template")
        outcome, held = rollout_contents(network, outcome, *how)
    if "report" in options:
        from pcijax.planner.report.html import report_contents

        files[options["report"]] = report_contents(outcome)
    if "map" in options:
        from pcijax.planner.write.map import map_contents

        files[options["map"]] = map_contents(options["map"], outcome)
    names, outputs = list(map(str, files)), dict[Path, bytes | Folder](files)
    if folder:
        names.append(f"the roll-out in {folder}")
        for file in files:
            if same_file(file.parent, folder):
                held[file.name] = files[file]
                del outputs[file]
        outputs[folder] = held
    kept = publish(outputs, inputs, options.get("force", False))
    said = [f"Wrote {', '.join(names)}."] if names else []
    return outcome, said + [kept_as(options["rollout"], earlier) for earlier in kept]
