"""What the runs of a cascade and of a multi-loop share: their plants, curves and warnings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array
from swarmeng.gravity import caution, prefixed, unsafe
from swarmeng.inputs.record import FileReading
from swarmeng.result import Check
from swarmeng.session import Session

from .analysis.warnings_model import fit_warnings
from .model.controller import Gains
from .model.targets import Wiring
from .present import details_model
from .result import FittedModel, LogPlot
from .result_loops import Curves
from .search.loops_score import as_batch, at_ceiling, close
from .search.network import Grid, Network
from .solve_model import Fitted, fit_plant
from .spec.device import with_device
from .spec.identified import Identified, IdentifiedFlight, is_unsupported
from .spec.loops_problem import Claims, Design, LoopsProblem
from .spec.problem import FRAGILE_PEAK, TuningProblem
from .spec.resolve import build_problem, read_plant
from .spec.scenario import PidScenario
from .verify.band import precision_check
from .verify.flight import flown_loop_checks
from .verify.identification import fit_checks
from .verify.plants import discrete_checks
from .verify.rows import failures

CURVE_POINTS = 240
LIBRARIES = ("control", "numba")


class Part(NamedTuple):
    """One plant and its controller, as the single loop reads them."""

    problem: TuningProblem
    text: str
    fitted: Fitted | None = None

    def parameters(self, gains: Gains, saturates: bool = False) -> dict[str, float]:
        """The target's, from the device's own gains."""
        problem = self.problem
        given = problem.spec.controller
        axis = problem.spec.plant.axis or "roll"
        wiring = Wiring(problem.period, given.output_span, given.measurement_span, axis, saturates)
        return problem.target.parameters(gains, wiring) if problem.target else {}


class Models(NamedTuple):
    """The plants that were fitted to logs, and the checks on how all were read."""

    models: dict[str, FittedModel]
    plots: dict[str, LogPlot]
    checks: list[Check]
    warnings: list[str]
    reading: tuple[FileReading, ...]


def read_part(spec: PidScenario, session: Session, share: float) -> Part:
    if spec.plant.transfer_function is not None:
        typed = read_plant(spec)
        return Part(build_problem(with_device(typed.spec), typed.plant), typed.text)
    problem, fitted = fit_plant(spec, session, share)
    return Part(problem, details_model.plant_text(problem.plant), fitted)


def review_models(parts: Mapping[str, Part]) -> Models:
    found = Models({}, {}, [], [], ())
    for name, (problem, _, fitted) in parts.items():
        checks = discrete_checks(problem)
        if fitted:
            model = found.models[name] = details_model.chosen_model(fitted)
            plot = found.plots[name] = details_model.log_plot(fitted)
            if isinstance(fitted, IdentifiedFlight):
                checks += flown_loop_checks(fitted, model)
            else:
                checks += fit_checks(fitted, model, plot.candidates)
            checks.append(precision_check(fitted.region, float(fitted.log.time[-1]), fitted.log.interval))
            failed = {check.id for check in failures(checks)}
            found.warnings.extend(
                prefixed(name, text) for text in fit_warnings(_beside(parts, fitted), failed)
            )
            found = found._replace(reading=(*found.reading, *fitted.log.reading))
        found.checks.extend(check.model_copy(update={"name": f"{name}: {check.name}"}) for check in checks)
    return found


def _beside(parts: Mapping[str, Part], fitted: Fitted) -> Fitted:
    """One plant's fit. A column that is another plant's output does not count as unused."""
    if isinstance(fitted, IdentifiedFlight):
        return fitted
    fits = [part.fitted for part in parts.values() if isinstance(part.fitted, Identified)]
    outputs = {each.log.names[1] for each in fits}
    others = {name: values for name, values in fitted.log.others.items() if name not in outputs}
    return replace(fitted, log=replace(fitted.log, others=others))


def greatest_peaks(claimed: Claims) -> dict[str, float]:
    """The metrics, with the greatest of the places for each peak."""
    metrics = dict(claimed.metrics)
    for (metric, _), value in claimed.peaks.items():
        if metric != "disk":
            metrics[metric] = max(value, metrics.get(metric, 0.0))
    return metrics


def curves(axis: Array, values: Mapping[str, Array]) -> Curves:
    return Curves(axis=axis.tolist(), values={name: each.tolist() for name, each in values.items()})


def peak_curves(problem: LoopsProblem, design: Design, grid: Grid, bandwidth: float) -> Curves:
    shown = np.flatnonzero(
        (grid.omega > min(problem.slow, bandwidth / 30) / 10) & (grid.omega < 30 * bandwidth)
    )
    shown = shown[:: max(len(shown) // (2 * CURVE_POINTS), 1)]
    values: dict[str, Array] = {}
    for part in problem.structure.parts:
        closed = close(Network(part, grid), as_batch(design))
        values |= {
            f"{peak.metric} {peak.place}": closed.singular_values(peak)[0, shown] for peak in part.peaks
        }
    return curves(grid.omega[shown], values)


def design_warnings(
    problem: LoopsProblem, design: Design, grid: Grid, metrics: Mapping[str, float], checks: Sequence[Check]
) -> list[str]:
    failed = [check.id for check in failures(checks)]
    if is_unsupported(failed):
        return [unsafe("A log does not support its model, so do not use these gains.")]
    warnings = []
    if problem.tuned and any(id.startswith(("limit.", "band.", "stability.poles")) for id in failed):
        warnings.append(
            unsafe("No design was found that meets every limit; this is the closest. Loosen a limit.")
        )
    if "model.sampling" in failed:
        warnings.append(
            unsafe("The sampling is too slow for this design. Shorten sample_time, or lower limits.ms.")
        )
    if not metrics:
        return warnings
    if metrics["ms"] > FRAGILE_PEAK:
        warnings.append(
            unsafe(f"Ms is {metrics['ms']:.3g}: a small error in the model may make the loops unstable.")
        )
    if problem.tuned and at_ceiling(problem, design, grid):
        warnings.append(
            caution(
                "Nothing in this model limits the gain, so the bandwidth was held below "
                f"{problem.ceiling:.3g} rad/s. A real plant has more lag or dead time: add it."
            )
        )
    return warnings


def found_by(problem: LoopsProblem, session: Session) -> str:
    if not problem.tuned:
        return "no search: the gains were given"
    method = "de" if session.method == "auto" else session.method
    return f"the optimiser's method '{method}', then SLSQP"
