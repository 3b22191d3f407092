"""Driving out the last faults of a search over whole PCIs, at the least cost in interference."""

import numpy as np

from pcijax.runtime.run import Run
from pcijax.search import recipes
from pcijax.search.stage import Stage

_LOCAL_TRIES, _COLOURINGS = 5, 2


def rescue(stage: Stage, small: bool, run: Run) -> None:
    """Try ever harsher anneals until the plan is valid. Only a small network can afford many."""
    [task], [model] = stage.tasks, stage.models
    emphasis = np.ones(model.movers)
    for _ in range(_LOCAL_TRIES if small else 1):
        faulty, legs = task.mendable(task.origin), recipes.PRESS
        if small:
            near = np.append(task.problem.conflicts.to_scipy()[faulty].indices, faulty)
            emphasis = emphasis * (1 + np.isin(model.cells[: model.movers], near))
            legs = recipes.around_faults(emphasis)
        stage.anneal("repair", legs, stage.sweeps(run), run.share(0.25))
        if not stage.conclude().any():
            return
    for _ in range(_COLOURINGS):
        stage.anneal("repair", recipes.COLOUR, stage.sweeps(run), run.share(0.35))
        if not stage.conclude().any():
            return
