"""Interacting loops: the reference cases, closed forms, stability against python-control, and refusals."""

import json
import shutil
import subprocess
from pathlib import Path

import control
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmeng import InputError, tune_loops
from swarmeng.pid.present.exports_loops import multiloop_exports
from swarmeng.pid.search.kernels.singular import largest_singular_values

CASES = json.loads((Path(__file__).parents[2] / "benchmarks" / "cases" / "multiloops.json").read_text())
COLUMN = [
    ["12.8exp(-s)/(16.7s+1)", "-18.9exp(-3s)/(21s+1)"],
    ["6.6exp(-7s)/(10.9s+1)", "-19.4exp(-3s)/(14.2s+1)"],
]
HELD = {"type": "pi", "kp": [[0.375, 0], [0, -0.075]], "ki": [[0.0452, 0], [0, -0.00318]]}


def lags(gains):
    return [[f"{gain}exp(-s)/(5s+1)" for gain in row] for row in gains]


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_reference_cases(case):
    result = tune_loops(
        COLUMN,
        controller={key: case[key] for key in ("structure", "derivative_filter")},
        goal="low_frequency_sensitivity",
        limits={"ms": case["ms"], "mt": case["ms"], "control_sensitivity": case["control_sensitivity"]},
        seed=2,  # its best full controller on the coarse grid hides a peak
    )
    assert result.passed
    cost = np.linalg.norm(np.linalg.inv(np.array(case["gain"]) @ result.answer.ki), 2)
    assert cost == pytest.approx(case["low_frequency_sensitivity"], rel=0.01)
    s = 1j * np.geomspace(1e-3, 100, 5000)[:, None, None]
    plant = case["gain"] * np.exp(-s * case["delay"]) / (s * case["lag"] + 1)
    law = np.moveaxis(result.to_control()(s.ravel()), -1, 0)
    sensitivity = np.linalg.inv(np.eye(2) + plant @ law)
    assert np.linalg.norm(sensitivity, 2, axis=(1, 2)).max() <= case["ms"]
    assert np.linalg.norm(law @ sensitivity, 2, axis=(1, 2)).max() <= case["control_sensitivity"]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(2, 4), st.integers(0, 2**32 - 1), st.sampled_from([0, 1e-9, 1e-4, 1, 1e3]))
def test_singular_values_are_lapacks(size, seed, spread):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, size, size))
    matrix = np.eye(size) + spread * (real + 1j * imaginary)
    assert largest_singular_values(matrix[..., None].copy())[0] == pytest.approx(
        np.linalg.norm(matrix, 2), rel=1e-6
    )


@pytest.mark.parametrize("seed", range(8))
def test_stability_is_python_controls_on_plants_that_share_poles(seed):
    rng = np.random.default_rng(seed)
    basis = rng.normal(size=(3, 3))
    a = basis @ np.diag([0.3 * (seed % 2), -1.0, -4.0]) @ np.linalg.inv(basis)
    plant = control.ss(a, rng.normal(size=(3, 2)), rng.normal(size=(2, 3)), 0)
    kp = np.linalg.inv(plant(2.0).real) * (1.0 if seed < 6 else -0.1)
    result = tune_loops(plant, controller={"structure": "full", "type": "pi", "kp": kp, "ki": 0.2 * kp})
    poles = control.feedback(plant * result.to_control(), np.eye(2)).poles()
    assert result.answer.stable == result.passed == (poles.real.max() < 0)
    assert next(check for check in result.checks if check.id == "stability.agreement").passed


def test_relative_gains_and_loops_in_manual():
    answer = tune_loops(COLUMN, controller=HELD).answer
    assert answer.rga[0][0] == pytest.approx(1 / (1 - 18.9 * 6.6 / (12.8 * 19.4)))
    assert answer.stable_in_manual == (True, True)


def test_the_pairing_is_searched():
    result = tune_loops([row[::-1] for row in COLUMN], controller={"type": "pi", "pairing": "auto"})
    assert result.passed
    assert result.answer.pairing == (2, 1)
    assert result.answer.kp[0][0] == 0


def test_scales_undo_a_change_of_units():
    plant = {
        "transfer_function": [COLUMN[0], [f"1000*{each}" for each in COLUMN[1]]],
        "output_scale": [1, 1000],
    }
    held = HELD | {gain: np.array(HELD[gain]) / [1, 1000] for gain in ("kp", "ki")}
    expected = tune_loops(COLUMN, controller=HELD).answer.metrics
    assert dict(tune_loops(plant, controller=held).answer.metrics) == pytest.approx(dict(expected))


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_c_starts_without_a_bump_and_has_the_gains(tmp_path):
    for name, text in multiloop_exports(tune_loops(COLUMN, controller=HELD)).items():
        (tmp_path / name).write_text(text)
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "multiloop.h"\n'
        "int main(void) { multiloop_state s; double y[] = {1, 2}, r[] = {1, 3}, u[] = {5, 6};\n"
        'multiloop_start(&s, y, u); multiloop_step(&s, r, y, u); printf("%f %f", u[0], u[1]); return 0; }\n'
    )
    subprocess.run(["cc", "-Wall", "-Werror", "-o", tmp_path / "run", *tmp_path.glob("*.c")], check=True)
    printed = subprocess.run([tmp_path / "run"], check=True, capture_output=True, text=True).stdout
    assert list(map(float, printed.split())) == pytest.approx([5, 6 - 0.075], abs=1e-4)


@pytest.mark.parametrize(
    ("plant", "controller", "words"),
    [
        (lags([[1, 2, 3], [4, 5, 7]]), None, "not square"),
        (lags([[1]]), None, 'kind = "pid"'),
        (lags([[1, 2], [2, 4]]), None, "singular at steady state"),
        ([COLUMN[0], [0, 0]], None, "output 2 responds to no"),
        (lags([[1, 2], [2, 1]]), None, "Niederlinski index is -3"),
        (lags([[2, -1, -1], [-1, 2, -1], [-1, -1, 2.5]]), {"pairing": [1, 1, 2]}, "controller.pairing"),
        ([COLUMN[0], ["1/(s+", "1/s"]], None, "output 2, input 1"),
        (COLUMN, {"kp": [[1, 1], [0, 1]]}, "outside the pairing"),
    ],
)
def test_refusals(plant, controller, words):
    with pytest.raises(InputError, match=words):
        tune_loops(plant, controller=controller)


def test_a_log_with_two_inputs_gives_the_plant(tmp_path):
    time = np.arange(900.0)
    inputs = np.array([(time > 30) & (time < 330) | (time > 700), (time > 180) & (time < 520)], dtype=float)
    gains = np.array([[2.0, 0.8], [-0.7, 1.5]])
    lagged = [
        control.forced_response(control.tf(1, [20, 1]), time, np.roll(u, 4) * (time > 4)).outputs
        for u in inputs
    ]
    outputs = gains @ lagged + np.random.default_rng(0).normal(0, 0.005, inputs.shape)
    rows = np.vstack([time, inputs, outputs]).T
    np.savetxt(tmp_path / "log.csv", rows, delimiter=",", header="time (s),Q1,Q2,T1,T2", comments="")
    plant = {"step_test": tmp_path / "log.csv", "inputs": ["Q1", "Q2"], "outputs": ["T1", "T2"]}
    result = tune_loops(plant, controller="pi")
    assert result.passed
    assert [model.gain for model in result.answer.models.values()] == pytest.approx(gains.ravel(), rel=0.02)
    assert {"band.ms", "band.stable"} <= {check.id for check in result.checks}
