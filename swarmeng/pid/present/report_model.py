"""The report's section on the model of a log or a flight."""

from __future__ import annotations

import math
from functools import partial

from swarmeng.report.blocks import Block, Facts, Figure, Table
from swarmeng.report.numbers import duration, number

from ..result import FittedModel, PidResult
from ..spec.identified import is_unsupported
from . import plots_model

_METHODS = {
    "output_error": "least squares on the simulated output",
    "prediction_error": "least prediction error, with an autoregressive noise model",
    "indirect": "least squares from set point to rate, through the flown gains and filters, from 0.5 to 15 "
    "Hz",
}


def model_is_unsupported(result: PidResult) -> bool:
    return is_unsupported(check.id for check in result.checks if not check.passed)


def model_facts(model: FittedModel) -> list[tuple[str, str]]:
    """For the answer's summary."""
    rows = [("Fitted model", f"{model.transfer_function}, RMS error {number(model.rms, '', 3)}")]
    if model.validation is not None:
        ahead = f", predicting {duration(model.horizon, 2)} ahead" if model.horizon else ""
        rows.append(("Fit on held-out data", f"{model.validation:.1f} %{ahead}"))
    if band := model.uncertainty:
        worst = f"{band.ms:.3g}" if math.isfinite(band.ms) else "unstable"
        limit = f" (limit {band.ms_limit:.3g})" if math.isfinite(band.ms_limit) else ""
        rows.append(("Ms across its uncertainty", worst + limit))
    return rows


def model_section(result: PidResult) -> list[Block]:
    log = result.details.log
    chosen = result.answer.model
    if log is None or chosen is None:
        return []

    def row(model: FittedModel) -> list[str]:
        name = model.form.replace("_", " ").capitalize()
        if model.form == chosen.form:
            name += " (chosen)"
        terms = (
            number(model.gain),
            duration(model.lag),
            number(model.damping, "", 3),
            duration(model.delay, 3),
        )
        return [name, *terms, number(model.rms, "", 3)]

    headers = ["Form", "Gain", "Lag", "Damping", "Dead time", "RMS error"]
    note = {
        "output_error": "The simplest form within 5 % of the best is chosen. A second-order lag is "
        "1/(natural frequency).",
        "prediction_error": "The form is chosen by its prediction errors. The RMS error is of the "
        "simulation, which knows nothing of disturbances. A second-order lag is 1/(natural frequency).",
        "indirect": "From the normalised torque to the body rate. The design adds the gyro's filters.",
    }[chosen.method]
    caption = f"{log.rows:,} rows. A pattern in the residuals is behaviour that the model lacks."
    if chosen.method != "output_error":
        ahead = f" The model predicts {duration(chosen.horizon, 2)} ahead." if chosen.horizon else ""
        caption = f"{log.rows:,} rows.{ahead} The residuals hold the disturbances too."
    if chosen.method == "indirect":
        caption += " The signals are filtered to the band of the fit."
    blocks: list[Block] = [
        Table("Models tried", headers, [row(model) for model in log.candidates], note),
        Figure("The fit and its residuals", partial(plots_model.draw_fit, log), caption, 3.8),
    ]
    band = chosen.uncertainty
    if band is None:
        return blocks
    closed = chosen.feedback or chosen.method == "indirect"
    facts = [
        ("Loop during the log", "closed (automatic)" if closed else "open (manual)"),
        ("Fitted by", _METHODS[chosen.method]),
        *((f"From {name}", text) for name, text in chosen.disturbances.items()),
        (
            f"Uncertainty at {number(band.frequency, 'rad/s', 3)}",
            f"gain × {band.gain[0]:.3g} to {band.gain[1]:.3g}, phase {band.phase[0]:+.1f}° to "
            f"{band.phase[1]:+.1f}°",
        ),
    ]
    blocks.insert(0, Facts("Identification", facts))
    if log.steps:
        rows = [
            [
                f"{duration(step.start, 3)} to {duration(step.end, 3)}",
                step.transfer_function,
                "yes" if step.differs else "no",
            ]
            for step in log.steps
        ]
        note = (
            "A part's model joins the band if it fits that part better than the whole log's, beyond chance."
        )
        blocks.append(
            Table(
                "Each part alone",
                ["Part", "Model", "In the band"],
                rows,
                "" if chosen.method == "indirect" else note,
            )
        )
    caption = f"{len(band.models)} models: three standard errors about the fit, and the parts that differ."
    return [
        *blocks,
        Figure("The plant and its uncertainty", partial(plots_model.draw_band, result), caption, 3.3),
    ]
