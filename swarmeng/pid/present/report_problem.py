"""The problem of a PID run as it was read, for page one of its report."""

from __future__ import annotations

from collections.abc import Mapping

from swarmeng.report.numbers import duration, number

from ..result import PidResult
from ..spec.scenario import GAINS
from .format import Formatter
from .report_model import model_facts


def plant_rows(result: PidResult, words: Formatter) -> list[tuple[str, str]]:
    plant = result.scenario["plant"]
    details = result.details
    rows = []
    if "flight_log" in plant and not result.reading:
        rows.append(("Flight", plant["flight_log"]))
    elif details.log and not result.reading:
        rows.append(("Log", f"{plant.get('step_test', 'arrays')}: from {' to '.join(details.log.names)}"))
    if model := result.answer.model:
        return [*rows, model_facts(model)[0]]
    return [*rows, ("Plant in the hover" if words.craft else "Plant", details.plant_text)]


def setting_rows(result: PidResult, words: Formatter) -> list[tuple[str, str]]:
    scenario = result.scenario
    details = result.details
    plant = scenario["plant"]
    controller = scenario["controller"]
    device = f", for {words.target.title}" if "target" in controller else ""
    rows = [("Controller", controller["type"].upper() + device)]
    if "flight_log" in plant:
        rows.append(("Plant with its filters", details.plant_text))
        rows.append(("Loop", f"{plant.get('axis', 'roll')} rate"))
    units = {"mass": "kg", "drag": "N s/m", "motor_lag": "s", "max_thrust": "N", "gravity": "m/s²"}
    units |= {"sample_time": "s", "output_min": "", "output_max": ""}
    given = {**plant, **controller} | ({"sample_time": result._period} if result._period else {})
    rows += [
        (key.replace("_", " ").capitalize(), number(given[key], unit, 6))
        for key, unit in units.items()
        if key in given
    ]
    if words.craft:
        rows.append(("Thrust fed forward", number(details.feedforward, "N")))
    rows += _disturbances(scenario.get("disturbances", {}))
    input_unit, output_unit = words.signal_units()
    if input_unit and output_unit and not words.craft:
        rows.append(("Units", f"kp in {input_unit} per {output_unit}, and time in s"))
    rows.append(("Set-point step", number(details.setpoint, output_unit, 6)))
    if "duration" in scenario["goal"]:
        rows.append(("Duration", duration(scenario["goal"]["duration"])))
    if existing := scenario.get("existing"):
        gains = [f"{name} = {words.gain(name, existing[name])}" for name in GAINS if existing.get(name)]
        rows.append(("Existing gains", ", ".join(gains)))
    if details.tuned:
        rows.append(("Goal", f"least {words.goal()}"))
    limits = [f"{words.title(name)} {words.limit(name)}" for name in details.limits]
    limits += [
        f"{name} from {ends[0]:g} to {ends[1]:g}"
        for name in (*GAINS, "crossover")
        if (ends := scenario["limits"].get(name))
    ]
    if band_ms := scenario["limits"].get("band_ms"):
        limits.append(f"{words.title('band_ms')} ≤ {band_ms:g}")
    rows.append(("Limits", ", ".join(limits) or "none"))
    for name, (low, high) in scenario.get("uncertainty", {}).items():
        unit = {"gain": "times nominal", "delay": "s", "mass": "kg"}[name]
        rows.append((f"Range of {name}", f"{low:g} to {high:g} {unit}"))
    return rows


def _disturbances(events: Mapping[str, float]) -> list[tuple[str, str]]:
    rows = []
    if "payload" in events:
        rows.append(("Payload change", number(events["payload"], "kg")))
    if "gust" in events:
        rows.append(("Gust", f"{number(events['gust'], 'N')} for {duration(events.get('gust_duration'))}"))
    if "sensor_noise" in events:
        rows.append(("Sensor noise", f"{number(events['sensor_noise'], 'm')} RMS"))
    return rows
