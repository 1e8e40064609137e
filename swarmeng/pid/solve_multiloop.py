"""A multi-loop from start to finish: the plant, the gains, their checks and the result."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from swarmeng.errors import InputError
from swarmeng.gravity import caution, unsafe
from swarmeng.result import Check
from swarmeng.session import Session

from .model.controller import Gains
from .model.structure import disk_peaks
from .result_loops import (
    Curves,
    DiskMargin,
    LoopGains,
    LoopsDetails,
    MultiloopAnswer,
    MultiloopMetrics,
    MultiloopResult,
)
from .search.loops_score import bandwidth, claims, step_responses, time_to_rest
from .search.multiloop import design_multiloop
from .search.network import Grid
from .solve_loops import (
    CURVE_POINTS,
    LIBRARIES,
    Part,
    curves,
    design_warnings,
    found_by,
    greatest_peaks,
    peak_curves,
    read_part,
    review_models,
)
from .spec.loops import MultiloopScenario
from .spec.loops_problem import Design, LoopsProblem
from .spec.loops_resolve import require_controllable
from .spec.multiloop import Multiloop, Pairing
from .spec.scenario import GAINS, Controller, PidScenario
from .verify import loops_checks
from .verify.multiloop_checks import design_of, disk_check, manual_check, rga_check
from .verify.rows import one_for_each_id
from .verify.target import target_checks

_FIT_SHARE = 0.4  # of the user's max_evals, for all elements together
_STRONG_INTERACTION = 10.0  # a relative gain
_SMALL_DISK = 0.25  # a gain margin of 1.3, or 14 degrees


def prepare(spec: MultiloopScenario, session: Session) -> tuple[Multiloop, dict[str, Part]]:
    """Each element is read as a single loop's plant. In a log, the other inputs are its disturbances."""
    given = spec.plant
    size = given.size
    parts = {}
    for i, j in np.ndindex(size, size):
        if given.transfer_function and _is_zero(given.transfer_function[i][j]):
            continue
        where = f"output {i + 1}, input {j + 1}"
        element = PidScenario.model_construct(
            kind="pid", plant=spec.plant.element(i, j), controller=Controller(type="p")
        )
        try:
            part = parts[f"y{i + 1}_u{j + 1}"] = read_part(element, session, _FIT_SHARE / size**2)
            require_controllable(part.problem.plant, "plant.transfer_function")
        except InputError as error:
            raise InputError(f"{where}: {error.message}", key=error.key, file=error.file) from None
    rows = [[parts.get(f"y{i + 1}_u{j + 1}") for j in range(size)] for i in range(size)]
    plant = [[part.problem.plant if part else None for part in row] for row in rows]
    band = tuple(
        [
            [other if (row, column) == (i, j) else plant[row][column] for column in range(size)]
            for row in range(size)
        ]
        for i, j in np.ndindex(size, size)
        if (fitted := rows[i][j])
        for other in fitted.problem.band
    )
    setup = Multiloop(spec, plant, band)
    setup.relative_gains  # noqa: B018  (refuses a singular plant before anything else)
    return setup, parts


def _is_zero(text: str) -> bool:
    try:
        return float(text) == 0
    except ValueError:
        return False


def solve(spec: MultiloopScenario, session: Session) -> MultiloopResult:
    """Search, then check. Nothing that the checks find goes back to the search."""
    setup, parts = prepare(spec, session)
    problem, found, pairing, grid = design_multiloop(setup, session)
    structure = problem.structure
    disks = disk_peaks(structure)
    wanted = {"iae_load"} if setup.integrating else {"iae_load", "low_frequency_sensitivity"}
    claimed = claims(structure, found, grid, wanted, disks)
    matrices = np.zeros((len(GAINS), len(pairing), len(pairing)))
    for law, gains in zip(structure.laws, found, strict=True):
        matrices[:, structure.loads.index(law.output), structure.outputs.index(law.measurement)] = gains[:3]
    laws = {
        f"{law.measurement}_{law.output}": gains
        for law, gains in zip(structure.laws, found, strict=True)
        if any(gains[:3])
    }
    parameters, of_target = _for_target(spec, next(iter(parts.values())), laws)
    models = review_models(parts)
    metrics = greatest_peaks(claimed)
    answer = MultiloopAnswer(
        **dict(zip(GAINS, matrices.tolist(), strict=True)),
        tf=setup.derivative_filter if matrices[2].any() else 0.0,
        b=spec.controller.b,
        c=spec.controller.c,
        pairing=tuple(j + 1 for j in pairing),
        stable=False,
        cost=math.nan,
        metrics=MultiloopMetrics(),
        rga=setup.relative_gains.tolist(),
        parameters=parameters,
        models=models.models,
    )
    design, within_structure = design_of(problem, answer)
    review = loops_checks.review(problem, structure, design, claimed, disks)
    checks = [*models.checks, *review.checks, within_structure, rga_check(setup.plant, setup.rest, answer)]
    drawn: dict[str, Curves] = {}
    speed = problem.fast
    if review.measured:
        rests = [structure.in_manual(f"u{j}", f"y{i}") for i, j in enumerate(answer.pairing, 1)]
        update = {
            "stable": True,
            "cost": metrics[problem.goal],
            "metrics": MultiloopMetrics(**metrics),
            "disk_margins": {peak.place: _disk_margin(claimed.peaks["disk", peak.place]) for peak in disks},
            "stable_in_manual": tuple(claims(rest, found, grid, set()).stable for rest in rests),
        }
        answer = answer.model_copy(update=update)
        speed = bandwidth(problem, found, grid)
        drawn, of_curves = _responses(problem, found, design, grid)
        drawn["peaks"] = peak_curves(problem, found, grid, speed)
        checks += [*of_curves, manual_check(problem, design, answer), disk_check(answer, claimed.peaks)]
        checks += loops_checks.limit_checks(problem, [review.measured])
        checks += loops_checks.summary_checks(problem, answer.cost, [answer.metrics, None], [review.measured])
        checks += loops_checks.band_checks(problem, design)
    checks += of_target
    warnings = design_warnings(problem, found, grid, metrics if answer.stable else {}, checks)
    return session.finish(
        MultiloopResult,
        answer=answer,
        checks=one_for_each_id(checks),
        details=LoopsDetails(
            plants={name: part.text for name, part in parts.items()},
            tuned=problem.tuned,
            goal=problem.goal,
            limits=dict(problem.limits),
            laws={name: LoopGains(**gains._asdict()) for name, gains in laws.items()},
            periods=dict.fromkeys(laws, 0.0),
            bandwidth=speed,
            curves=drawn,
            target=spec.controller.target,
            logs=models.plots,
        ),
        found_by=found_by(problem, session),
        warnings=[
            *warnings,
            *_pairing_warnings(setup, pairing),
            *_interaction_warnings(answer),
            *models.warnings,
        ],
        reading=models.reading[:: len(pairing)],
        libraries=LIBRARIES,
    )


def _disk_margin(peak: float) -> DiskMargin:
    alpha = 1 / peak
    gain = (2 + alpha) / (2 - alpha) if alpha < 2 else math.inf
    return DiskMargin(alpha=alpha, gain_margin=gain, phase_margin=math.degrees(2 * math.atan(alpha / 2)))


def _responses(
    problem: LoopsProblem, found: Design, design: Design, grid: Grid
) -> tuple[dict[str, Curves], list[Check]]:
    """Of each output to a unit step in each set point, and at each input."""
    structure = problem.structure
    setpoints = [name.replace("y", "r") for name in structure.outputs]
    drawn = {}
    checks = []
    for name, into in (("setpoint", setpoints), ("load", list(structure.loads))):
        times = np.linspace(0, 1.3 * time_to_rest(structure, found, grid, into), CURVE_POINTS + 1)[1:]
        responses = step_responses(structure, found, grid, into, times)
        values = {
            f"{y} {x}": responses[i, j] for i, y in enumerate(structure.outputs) for j, x in enumerate(into)
        }
        drawn[name] = curves(times, values)
        checks.append(loops_checks.step_curves_check(problem, structure, design, into, times, responses))
    return drawn, checks


def _for_target(
    spec: MultiloopScenario, part: Part, laws: dict[str, Gains]
) -> tuple[dict[str, float], list[Check]]:
    """Each element is one block of the device. ``part`` only lends its frequencies to the check."""
    if not (target := spec.controller.target):
        return {}, []
    single = part.problem.spec.model_copy(update={"controller": Controller(target=target)})
    device = part._replace(problem=replace(part.problem, spec=single))
    parameters: dict[str, float] = {}
    checks = []
    for name, gains in laws.items():
        own = device.parameters(gains) if gains.kp or target != "plc" else {}
        parameters |= {f"{name}.{key}": value for key, value in own.items()}
        checks += target_checks(device.problem, gains, own)
    return parameters, checks


def _pairing_warnings(setup: Multiloop, pairing: Pairing) -> list[str]:
    if setup.spec.controller.structure == "full" or setup.unstable:
        return []
    reversed_loops = [str(i + 1) for i, j in enumerate(pairing) if setup.relative_gains[i, j] < 0]
    if not reversed_loops:
        return []
    return [
        unsafe(
            f"The pairing has a negative relative gain for output {', '.join(reversed_loops)}: closing the "
            "other "
            'loops reverses its gain. Try pairing = "auto", or structure = "full".'
        )
    ]


def _interaction_warnings(answer: MultiloopAnswer) -> list[str]:
    warnings = [
        unsafe(f"With the loop of output {i} in manual, the rest is unstable.")
        for i, stable in enumerate(answer.stable_in_manual, 1)
        if not stable
    ]
    if (largest := np.abs(answer.rga).max()) > _STRONG_INTERACTION:
        warnings.append(
            caution(f"A relative gain is {largest:.3g}: small errors in the plant's gains change it much.")
        )
    if answer.stable and (alpha := answer.disk_margins["inputs"].alpha) < _SMALL_DISK:
        warnings.append(
            caution(
                f"The disk margin at all inputs at once may be as small as {alpha:.2g}: the limits hold at "
                "the outputs, and errors in the actuators matter more. Check input_scale, or limit "
                "control_sensitivity."
            )
        )
    return warnings
