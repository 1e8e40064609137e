"""The checks that only a multi-loop has: its relative gains, disk margins and loops in manual."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping

import numpy as np

from swarmeng.overlap import in_helper
from swarmeng.result import Check

from ..model.controller import Gains
from ..model.structure import PlantMatrix
from ..result_loops import MultiloopAnswer
from ..spec.loops_problem import Design, LoopsProblem
from . import interconnection
from .band import frequency_response
from .interconnection import Interconnection

_RGA_TOLERANCE = 1e-4  # of the largest relative gain
_ROUNDING = 1e-9


def design_of(problem: LoopsProblem, answer: MultiloopAnswer) -> tuple[Design, Check]:
    """The gains as the answer reports them, and whether it has none outside the structure."""
    structure = problem.structure
    matrices = np.array([answer.kp, answer.ki, answer.kd])
    design = []
    for law in structure.laws:
        at = (slice(None), structure.loads.index(law.output), structure.outputs.index(law.measurement))
        kp, ki, kd = matrices[at].tolist()
        design.append(Gains(kp, ki, kd, answer.tf if kd else 0.0, answer.b, answer.c, math.inf))
        matrices[at] = 0.0
    name = "No gain lies outside the structure"
    return tuple(design), Check.holds(name, "comparison", not matrices.any(), id="answer.structure")


@in_helper
def rga_check(plant: PlantMatrix, rest: float, answer: MultiloopAnswer) -> Check:
    """By its definition through cofactors: an element's gain, over its gain with the other loops closed."""
    omega = np.array([-1j * rest])
    gains = np.array([[frequency_response(each, omega)[0] if each else 0 for each in row] for row in plant])
    expected = np.zeros(gains.shape)
    for i, j in np.ndindex(gains.shape):
        minor = np.linalg.det(np.delete(np.delete(gains, i, axis=0), j, axis=1))
        expected[i, j] = ((-1) ** (i + j) * gains[i, j] * minor / np.linalg.det(gains)).real
    gap = float(np.abs(expected - answer.rga).max() / np.abs(expected).max())
    name = "Relative gain array: relative difference"
    return Check.at_most(name, "cofactors of python-control's gains", gap, _RGA_TOLERANCE, id="agreement.rga")


@in_helper
def manual_check(problem: LoopsProblem, design: Design, answer: MultiloopAnswer) -> Check:
    stable = tuple(
        Interconnection(problem.structure.in_manual(f"u{j}", f"y{i}"), design, problem.slow).stable
        for i, j in enumerate(answer.pairing, 1)
    )
    name = "Stability with each loop in manual agrees"
    source = f"poles in {interconnection.SOURCE}"
    return Check.holds(name, source, stable == answer.stable_in_manual, id="agreement.manual")


def disk_check(answer: MultiloopAnswer, peaks: Mapping[tuple[str, str], float]) -> Check:
    """Each margin must lie on the edge of its disk, ``|2 (f - 1)/(f + 1)| = alpha``."""
    gaps = []
    for place, margin in answer.disk_margins.items():
        alpha = margin.alpha
        gain = margin.gain_margin
        turned = cmath.exp(1j * math.radians(margin.phase_margin))
        gaps += [alpha * peaks["disk", place] - 1, 2 * abs((turned - 1) / (turned + 1)) - alpha]
        gaps.append(2 * (1 - 1 / gain) / (1 + 1 / gain) - min(alpha, 2.0))
    name = "Disk margins: distance from their disks"
    return Check.at_most(name, "the definition", max(map(abs, gaps)), _ROUNDING, id="answer.disk_margins")
