"""Spending a cap on changes: first on faults, then where it gains most."""

import numpy as np

from pcijax.runtime.run import Run
from pcijax.search import recipes
from pcijax.search.model import Model
from pcijax.search.stage import Stage

# Once the cap is used up, a better change cannot get in. So part of it is freed and spent again.
_MOST_FREED, _RESPEND_SWEEPS = 0.4, 200


def spend_cap(stage: Stage, run: Run) -> None:
    [task], [model] = stage.tasks, stage.models
    if task.mendable(task.origin).size:
        stage.anneal("repair", recipes.MEND, stage.sweeps(run, 0.2), run.share(0.2))
    stage.anneal("anneal", recipes.SPEND, stage.sweeps(run), run.share(0.4))
    # Twice the trials that the whole network would have had without a cap.
    trials = 2 * task.anneals * task.sweeps * int(task.movable.sum())
    rounds = min(trials // (_RESPEND_SWEEPS * model.movers), task.sweeps // 10)
    sweeps = [min(_RESPEND_SWEEPS, task.sweeps)]
    for cycle, overall in run.cycles(rounds):
        start = _partly_undone(model, stage.states[0], task.stream)
        stage.anneal("respend", recipes.respend(cycle), sweeps, run, overall, [start])


def _partly_undone(model: Model, values: np.ndarray, stream: np.random.Generator) -> np.ndarray:
    """The values with some changes taken back. Cells that a rule binds go back together."""
    changed = model.changed(values)
    group = model.parts(changed, ignored=1.0)
    freed = stream.random(len(changed)) < max(_MOST_FREED * stream.random(), 1 / (len(changed) + 1))
    undone = values.copy()
    undone[changed[freed[group]]] = model.live[changed[freed[group]]]
    return undone
