"""A multi-loop's controller: the best of its pairings, or the full one from two kinds of start.

A full controller starts from the best diagonal one, and from the best one behind a static decoupler.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from swarmeng.session import Session

from ..spec.loops_problem import Design, LoopsProblem
from ..spec.multiloop import Multiloop, Pairing
from .loops_design import Objective, Tuner
from .loops_variables import LoopVariables
from .network import Grid

_RUNS = 4  # of the optimiser, on the best pairing
_LABELS = {"iae_load": "IAE, load", "low_frequency_sensitivity": "low-frequency sensitivity"}


class MultiloopDesign(NamedTuple):
    problem: LoopsProblem
    design: Design
    pairing: Pairing
    grid: Grid
    """The finest."""


class Valley(NamedTuple):
    objective: Objective
    variables: LoopVariables
    pairing: Pairing


def design_multiloop(setup: Multiloop, session: Session) -> MultiloopDesign:
    label = _LABELS[setup.spec.goal.minimize]
    if setup.spec.controller.structure == "diagonal":
        pairings = setup.pairings()
        tuner = Tuner(setup.diagonal(pairings[0])[0], session)
        best = _best_diagonal(setup, pairings, tuner, label, _RUNS)
        problem = best.variables.problem
        return MultiloopDesign(
            problem,
            tuner.finish(best.variables, best.objective.best, problem).design,
            best.pairing,
            tuner.fine,
        )
    problem = setup.full()
    tuner = Tuner(problem, session)
    pairing = (setup.sound_pairings or setup.ranked_pairings)[0]
    if not setup.free_gains:
        return MultiloopDesign(problem, tuner.tune(problem, label, 1.0).design, pairing, tuner.fine)
    decoupled = tuner.explore(LoopVariables(problem, setup.decoupler), f"{label}, decoupled", 0.15)[0]
    starts = [decoupled.found.design]
    if setup.sound_pairings:
        best = _best_diagonal(setup, setup.sound_pairings[: 2 if setup.unstable else 1], tuner, label, 1)
        starts.append(_as_full(best.objective.found.design, best.pairing))
    return MultiloopDesign(
        problem, tuner.fill(problem, starts, setup.decoupler, setup.free_gains).design, pairing, tuner.fine
    )


def _best_diagonal(
    setup: Multiloop, pairings: Sequence[Pairing], tuner: Tuner, label: str, runs: int
) -> Valley:
    """One run for each pairing, and the rest for the one that leads."""
    choices = [
        (LoopVariables(problem), pairing) for pairing in pairings for problem in setup.diagonal(pairing)
    ]
    share = 0.4 / (len(choices) + runs - 1)
    valleys = [
        Valley(tuner.explore(variables, label, share)[0], variables, pairing)
        for variables, pairing in choices
    ]
    best = min(valleys, key=lambda valley: valley.objective.rank)
    if runs > 1:
        again = tuner.explore(best.variables, label, share * (runs - 1), runs=runs - 1)[0]
        if again.rank < best.objective.rank:
            return best._replace(objective=again)
    return best


def _as_full(design: Design, pairing: Pairing) -> Design:
    absent = design[0]._replace(kp=0.0, ki=0.0, kd=0.0)
    size = len(pairing)
    return tuple(design[i] if pairing[i] == j else absent for j, i in np.ndindex(size, size))
