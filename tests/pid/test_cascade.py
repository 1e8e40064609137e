"""Cascades: the reference cases, closed forms, refusals, and the C."""

import ctypes
import json
import shutil
import subprocess
from pathlib import Path

import control
import numpy as np
import pytest

import swarmeng
from swarmeng import InputError, tune_cascade, tune_pid
from swarmeng.examples import FOLDER
from swarmeng.pid.present.exports_loops import cascade_exports

CASES = json.loads((Path(__file__).parents[2] / "benchmarks" / "cases" / "cascades.json").read_text())
INNER = {"transfer_function": "exp(-0.5s)/(2s+1)", "type": "pi", "kp": 1.5, "ki": 0.9}
OUTER = {"transfer_function": "exp(-4s)/((20s+1)(5s+1))", "type": "pi", "kp": 1.2, "ki": 0.05}
CRAFT = {"model": "altitude", "mass": 1.2, "drag": 0.3, "motor_lag": 0.08, "max_thrust": 30}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_reference_cases(case):
    inner, outer = (
        {k: v for k, v in case[n].items() if k not in ("num", "den", "delay")} for n in ("inner", "outer")
    )
    result = tune_cascade(inner, outer, limits={"ms": case["ms"], "mt": case["ms"]})
    answer = result.answer
    assert result.passed
    assert answer.metrics.iae_load == pytest.approx(case["iae_load"], rel=0.01)
    assert max(answer.metrics.ms, answer.metrics.mt) <= case["ms"]
    assert answer.comparisons["single_loop"].iae_load > 2 * answer.metrics.iae_load


def test_margins_are_those_of_the_textbook_loops():
    s = 1j * np.geomspace(1e-3, 100, 20_000)
    inner = (1.5 + 0.9 / s) * np.exp(-0.5 * s) / (2 * s + 1)
    outer = (1.2 + 0.05 / s) * np.exp(-4 * s) / ((20 * s + 1) * (5 * s + 1))
    loops = {"inner": inner, "outer": outer * inner / (1 + inner), "actuator": inner * (1 + outer)}
    margins = tune_cascade(INNER, OUTER).answer.margins
    for place, loop in loops.items():
        assert margins[place].ms == pytest.approx(np.abs(1 / (1 + loop)).max(), rel=1e-3)
        assert margins[place].mt == pytest.approx(np.abs(loop / (1 + loop)).max(), rel=1e-3)


def test_load_iae_without_undershoot_is_the_reciprocal_of_the_gains():
    result = tune_cascade(INNER, {"transfer_function": "1/s", "type": "p", "kp": 0.05})
    assert result.passed
    assert result.answer.metrics.iae_load == pytest.approx(1 / (0.9 * 0.05), rel=1e-3)


def test_an_inner_loop_that_is_unstable_alone_fails():
    result = tune_cascade(INNER | {"kp": 8}, OUTER)
    assert not result.answer.stable
    assert [check.id for check in result.checks if not check.passed] == ["stability.poles"]


def test_a_held_gain_stays():
    result = tune_cascade(INNER | {"ki": None, "ti": 2}, OUTER | {"ki": None})
    assert result.passed
    assert (result.answer.inner.kp, result.answer.inner.ki, result.answer.outer.kp) == (1.5, 0.75, 1.2)


def test_anti_windup_reaches_the_outer_loop():
    tight = INNER | {"output_max": 1.1}
    overshoots = [
        tune_cascade(tight, OUTER | {"ki": 0.08, "tt": tt}).answer.metrics.overshoot for tt in (5, 1e9)
    ]
    assert overshoots[0] < overshoots[1] / 2


def test_the_altitude_example_gives_px4s_parameters():
    result = swarmeng.run(FOLDER / "cascade-altitude.toml")
    answer = result.answer
    assert result.passed
    assert answer.parameters["MPC_Z_VEL_P_ACC"] == pytest.approx(answer.inner.kp / 1.2)
    assert 9.8 / 3.3 < answer.worst_case.settling_time < 4  # 9.8 m at about 3 m/s
    assert "MPC_Z_P" in cascade_exports(result)["px4.params"]


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_c_flies_the_step_that_was_checked(tmp_path):
    result = tune_cascade(INNER | {"output_max": 1.1}, OUTER | {"output_max": 1.3})
    for name, text in cascade_exports(result).items():
        (tmp_path / name).write_text(text)
    flags = ["-Wall", "-Werror", "-shared", "-fPIC", "-DINNER_PERIOD=0.01", "-DOUTER_PERIOD=0.01"]
    subprocess.run(["cc", *flags, "-o", tmp_path / "c.so", *tmp_path.glob("*.c")], check=True)
    library = ctypes.CDLL(str(tmp_path / "c.so"))
    library.cascade_step.restype = number = ctypes.c_double
    state = (number * 16)()
    library.cascade_start(state, *map(number, (0, 0, 0)))
    u = np.zeros(10_000)
    y2, lagged, y1 = np.zeros((3, len(u) + 1))
    for k in range(len(u)):
        u[k] = library.cascade_step(state, *map(number, (1, y1[k], y2[k])))
        y2[k + 1] = y2[k] + 0.01 * (u[k - 50] - y2[k]) / 2
        lagged[k + 1] = lagged[k] + 0.01 * (y2[k - 400] - lagged[k]) / 20
        y1[k + 1] = y1[k] + 0.01 * (lagged[k] - y1[k]) / 5
    curves = result.details.curves["setpoint"]
    assert u.max() == 1.1
    assert np.interp(0.01 * np.arange(len(y1)), curves.axis, curves.values["y1"]) == pytest.approx(
        y1, abs=3e-3
    )


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"inner": INNER}, "outer: needs one plant"),
        ({"inner": "(s+2)/(s+1)", "outer": OUTER}, "straight through"),
        ({"inner": INNER | {"output_max": 0.5}, "outer": OUTER}, "inner.output_max: leaves no room"),
        ({"inner": INNER | {"kd": 1}, "outer": OUTER}, "inner.kd"),
        ({"inner": INNER, "outer": "1/(s+"}, "outer.transfer_function"),
        ({"plant": CRAFT, "inner": INNER}, "stands for both"),
        ({"plant": CRAFT, "uncertainty": {"mass": [1, 4]}}, "cannot lift"),
        ({"plant": CRAFT, "inner": {"type": "p"}}, "no integral action"),
    ],
)
def test_refusals(given, words):
    with pytest.raises(InputError, match=words):
        tune_cascade(**given)


@pytest.mark.parametrize(
    "plant", [control.ss(-np.eye(2), np.eye(2), np.eye(2), 0), [["1/s", "0"], ["0", "1/s"]]]
)
def test_a_single_loop_on_several_points_to_multiloop(plant):
    with pytest.raises(InputError, match="multiloop"):
        tune_pid(plant)


def test_a_single_loop_that_cannot_cope_points_to_a_cascade():
    assert any("cascade" in warning for warning in tune_pid("exp(-s)/s^2", controller="pi").warnings)


def test_both_plants_may_come_from_one_log(tmp_path):
    time = np.arange(0, 400, 0.5)
    valve = 10.0 * ((time > 20) & (time < 200))
    flow = control.forced_response(control.tf(2, [4, 1]), time, np.roll(valve, 2)).outputs
    heat = control.forced_response(control.tf(0.5, [30, 1]), time, np.roll(flow, 10)).outputs
    noise = np.random.default_rng(0).normal(0, 0.02, (2, len(time)))
    rows = np.array([time, 40 + valve, 70 + flow + noise[0], 20 + heat + noise[1]]).T
    log = tmp_path / "log.csv"
    np.savetxt(log, rows, delimiter=",", header="time (s),valve,flow,heat", comments="")
    result = tune_cascade(
        {
            "step_test": log,
            "input": "valve",
            "output": "flow",
            "type": "pi",
            "output_min": 0,
            "output_max": 43,
        },
        {"step_test": log, "input": "flow", "output": "heat", "type": "pi"},
    )
    assert result.passed
    assert [model.gain for model in result.answer.models.values()] == pytest.approx([2, 0.5], rel=0.02)
    assert max(result.details.curves["setpoint"].values["u"]) == pytest.approx(3)
