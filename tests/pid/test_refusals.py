"""Bad input names its key and the mend."""

import control
import pytest

from swarmeng import tune_pid
from swarmeng.errors import InputError

LAG = "exp(-2s)/(10s+1)"
CRAFT = {"model": "altitude", "mass": 1.2, "max_thrust": 30}


@pytest.mark.parametrize(
    ("plant", "tables", "key", "words"),
    [
        ("s^2/(s+1)", {}, "plant.transfer_function", "more zeros than poles"),
        ("0/(s+1)", {}, "plant.transfer_function", "is zero"),
        ("1/(s+1)^31", {}, "plant.transfer_function", "Reduce"),
        ("1/(s+", {}, "plant.transfer_function", "column"),
        ("1/((1e-9s+1)(1e9s+1))", {}, "plant", "factor of 1e10"),
        ("s/(s+1)^2", {}, "controller.type", "wind up"),
        (control.tf(1, [1, 0.5], 0.1), {}, "plant", "no continuous plant"),
        (control.tf([1, 1], [1, -0.5], 0.1), {}, "plant", "no continuous plant"),
        (control.tf(1, [1, -0.5], True), {}, "plant", "no sample time"),
        (([0, 1], [0, 1], [0, 1]), {"goal": {"setpoint": "5 mm"}}, "goal.setpoint", "units of the log"),
        (LAG, {"goal": {"setpoint": "5 degC"}}, "goal.setpoint", "plain number"),
        (control.ss(-1, [[1, 1]], 1, 0), {}, "plant", "one loop"),
        (42, {}, "plant", "cannot be read"),
        (([0, 1], [0, 1], [0]), {}, "plant.samples", "equally long"),
        ({}, {}, "plant", "names no plant"),
        ({"transfer_function": LAG, "mass": 1}, {}, "plant.mass", "goes with model"),
        ({"model": "altitude", "mass": 1}, {}, "plant.max_thrust", "missing"),
        (CRAFT | {"mass": "1.2 m"}, {}, "plant.mass", "wrong unit"),
        (CRAFT | {"mass": 4}, {}, "plant.max_thrust", "cannot lift"),
        (CRAFT | {"motor_lag": "1 us"}, {}, "plant.motor_lag", "too short"),
        (CRAFT, {"disturbances": {"payload": 2}}, "disturbances.payload", "cannot lift"),
        (CRAFT, {"goal": {"setpoint": -1}}, "goal.setpoint", "above the ground"),
        (CRAFT, {"uncertainty": {"delay": [0, 1]}}, "uncertainty.delay", "does not apply"),
        (CRAFT, {"limits": {"gust_deviation": 1}}, "limits.gust_deviation", "Give gust"),
        (LAG, {"uncertainty": {"mass": [1, 2]}}, "uncertainty.mass", "only"),
        (LAG, {"uncertainty": {"gain": [1.2, 0.8]}}, "uncertainty.gain", "lower end first"),
        (LAG, {"uncertainty": {"gain": 0.2}}, "uncertainty.gain", "must be a range"),
        (LAG, {"controller": {"type": "pi", "kd": 1}}, "controller.kd", "has no kd"),
        (LAG, {"controller": {"derivative_filter": 0}}, "controller.derivative_filter", "unfiltered"),
        (LAG, {"controller": {"output_max": 0.9}}, "goal.setpoint", "steady input of 1"),
        (LAG, {"controller": {"output_min": 0.5}}, "controller.output_min", "at rest"),
        (LAG, {"goal": "setling_time"}, "goal.minimize", "Did you mean 'settling_time'"),
        (LAG, {"goal": {"iae": -1}}, "goal.minimize", "weights"),
        (LAG, {"goal": {"duration": 3}}, "goal.duration", "dead time"),
        (LAG, {"goal": {"minimize": "iae", "settling_target": 5}}, "goal.settling_target", "no effect"),
        (LAG, {"limits": {"ms": 0.9}}, "limits.ms", "1"),
        (LAG, {"limits": {"overshot": 5}}, "limits.overshot", "Did you mean 'overshoot'"),
    ],
)
def test_refusal(plant, tables, key, words):
    with pytest.raises(InputError) as caught:
        tune_pid(plant, **tables)
    assert caught.value.key == key
    assert words in caught.value.message
