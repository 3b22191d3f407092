"""`pcijax solve`: from checked options to the plan file and the summary."""

import json
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import jax

from pcijax.cli.cluster import Cluster
from pcijax.cli.progress import progress_bar, stop_on_interrupt, warn
from pcijax.cli.resuming import open_checkpoint
from pcijax.cli.solve_output import Answer, answer_of, batch_summary, plan_bytes, write_plans
from pcijax.core import checks
from pcijax.core.errors import InputError
from pcijax.core.generators import rgg
from pcijax.core.problem import NR_MODULI, Problem
from pcijax.files.atomic import check_writable, same_file
from pcijax.files.instances import read_instance
from pcijax.runtime.layout import Layout
from pcijax.runtime.run import Run
from pcijax.solver import memory, methods
from pcijax.solver.solve import as_key, solve_batch

if TYPE_CHECKING:
    from pcijax.bound.certify import Bound

_CELLS, _RADIUS = 2000, 0.1


@dataclass(frozen=True)
class Job:
    graph: str
    reading: Mapping[str, Any]  # the arguments of `read_network`, if the graph is a cell sheet
    cells: int | None
    radius: float | None
    instances: int
    method: str
    polish: bool | None
    preset: str
    effort: float | None
    layout: Layout | None
    moduli: tuple[int, ...] | None
    weights: tuple[float, ...] | None
    seed: int
    time_limit: float | None
    bound: bool
    out: Path | None
    force: bool
    as_json: bool
    checkpoint: Path | None

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            checks.positive_number("--time-limit", self.time_limit)
        if self.out and self.checkpoint and same_file(self.out, self.checkpoint):
            raise InputError(f"--out and --checkpoint are both {self.out}: name two files")
        if self.out and self.out.suffix.lower() in (".xlsx", ".xls", ".npz"):
            raise InputError(f"solve writes CSV, so call the file {self.out.with_suffix('.csv')}")

    def run(self, cluster: Cluster | None) -> bool:
        """Solve, write and print. Returns whether every plan is valid."""
        with stop_on_interrupt() as stop:
            if cluster is None:
                answers = self._solve_share(0, 1, stop)
            else:
                answers = self._solve_across(cluster, stop)
            if cluster is None or cluster.process == 0:
                self._present(answers)
        return all(answer["figures"]["valid"] for answer in answers)

    def _solve_across(self, cluster: Cluster, stop: threading.Event) -> list[Answer]:
        # Paths may differ from one machine to the next.
        command = replace(self, graph=Path(self.graph).name, reading={}, out=None, checkpoint=None)
        shares = cluster.gather(
            repr(replace(command, as_json=False)),
            lambda: self._solve_share(cluster.process, cluster.processes, stop),
            stop,
        )
        answers = [answer for share in shares for answer in share]
        best: dict[int, Answer] = {}
        for answer in sorted(answers, key=lambda answer: answer["badness"]):
            best.setdefault(answer["instance"], answer)
        return [best[instance] for instance in range(self.instances)]

    def _solve_share(self, process: int, processes: int, stop: threading.Event) -> list[Answer]:
        """Instances are dealt out in turn. Processes left over solve one again, with other keys."""
        replica, first = divmod(process, self.instances)
        instances = range(first, self.instances, processes)
        inputs = [] if self.graph == "rgg" else [self.graph, *self.reading.get("relations", ())]
        out = self.out if process == 0 else None
        saved = self.checkpoint and Path(f"{self.checkpoint}{f'.{process}' if process else ''}")
        for path in filter(None, (out, saved)):
            check_writable(path, inputs, self.force or path == saved)
        config, polish = methods.configure(
            self.method, self.preset == "paper", self.polish, self.layout, self.effort
        )

        problems = self._problems(instances)
        if out:
            check_writable(out, force=self.force, size=plan_bytes(problems[0].size, self.instances))
        keys = [as_key(self.seed + instance) for instance in instances]
        if replica:
            keys = [jax.random.fold_in(key, replica) for key in keys]
        checkpoint = open_checkpoint(saved, problems) if saved else None
        with progress_bar() as progress:
            results = solve_batch(
                problems,
                keys,
                method=self.method,
                config=config,
                polish=polish,
                time_limit=self.time_limit,
                starts=checkpoint.plans if checkpoint else None,
                progress=progress,
                stop=stop,
                offer=checkpoint.offer if checkpoint else None,
                warn=warn,
            )
        if checkpoint:
            checkpoint.save([result.pci for result in results])
        bounds = self._bounds(problems, stop) if self.bound else [None] * len(problems)
        solved = zip(instances, results, bounds, strict=True)
        return [answer_of(i, self.seed + i, result, bound) for i, result, bound in solved]

    def _bounds(self, problems: list[Problem], stop: threading.Event) -> Sequence["Bound | None"]:
        from pcijax.bound.certify import lower_bound

        distinct = {id(problem): problem for problem in problems}  # a file's instances are one
        limit = self.time_limit and self.time_limit / len(distinct)
        with progress_bar() as progress:
            run = Run(stop=stop, progress=progress)
            found = {key: lower_bound(p, time_limit=limit, run=run) for key, p in distinct.items()}
        return [found[id(problem)] for problem in problems]

    def _problems(self, instances: range) -> list[Problem]:
        if self.graph != "rgg":
            problem = self._measured() if self.reading else read_instance(self.graph)
            if (self.moduli, self.weights) != (None, None):
                moduli = problem.moduli if self.moduli is None else self.moduli
                problem = problem.with_moduli(moduli, self.weights)
            return [problem] * len(instances)
        cells = self.cells or _CELLS
        radius = checks.positive_number("--r", _RADIUS if self.radius is None else self.radius)
        moduli, weights = checks.objective(
            NR_MODULI if self.moduli is None else self.moduli, self.weights
        )
        polish = methods.may_polish(self.method, self.polish)
        memory.require_for_rgg(memory.rgg_size(cells, radius), len(instances), self.method, polish)
        return [
            rgg(cells, radius, self.seed + instance, moduli=moduli, modulus_weights=weights)
            for instance in instances
        ]

    def _measured(self) -> Problem:
        from pcijax.planner.model.measured import measured_problem
        from pcijax.planner.present.drawing import as_text
        from pcijax.planner.read.inputs import read_network

        network = read_network(self.graph, **self.reading)
        problem = measured_problem(network)
        click.echo(as_text(network.notes), err=True)
        return problem

    def _present(self, answers: list[Answer]) -> None:
        if self.out:
            write_plans(self.out, answers, self.force)
        batch = len(answers) > 1
        if self.as_json:
            click.echo("\n".join(json.dumps(answer["figures"]) for answer in answers))
        else:
            click.echo(batch_summary(answers) if batch else answers[0]["summary"])
        if self.as_json or batch:
            for answer in answers:
                for line in answer["faults"]:
                    warn(f"instance {answer['instance']} is not valid: {line}")
