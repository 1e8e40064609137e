"""Models from logs. The made-up logs are sums of closed-form step responses."""

from dataclasses import replace

import numpy as np
import pytest

from swarmeng import tune_pid
from swarmeng.errors import InputError
from swarmeng.pid.analysis.warnings_model import fit_warnings
from swarmeng.pid.present.details_model import chosen_model, fitted_model
from swarmeng.pid.search.identify import identify
from swarmeng.pid.spec.log import read_log
from swarmeng.pid.spec.scenario import PidScenario, Plant
from swarmeng.pid.verify.identification import fit_checks
from swarmeng.session import Session

RNG = np.random.default_rng(0)
TIME = np.cumsum(RNG.uniform(0.2, 0.8, 240))
INPUT = 20 + np.repeat([0.0, 5, 5, -3, -3, 2, 2, 2], 30)
STEPS = {
    "first_order": lambda t: 1 - np.exp(-t / 6),
    "integrating": lambda t: t - 6 * (1 - np.exp(-t / 6)),
    "second_order": lambda t: 1 - np.exp(-0.1 * t) * (np.cos(t * 0.06**0.5) + np.sin(t * 0.06**0.5) / 6**0.5),
}


def output(form, noise=0.01):
    jumps = np.diff(INPUT, prepend=INPUT[0])
    clean = STEPS[form](np.maximum(TIME[:, None] - TIME - 2.3, 0)) @ jumps
    return 50 - 1.5 * clean + noise * np.random.default_rng(1).normal(size=len(TIME))


def fitted(samples, form=None):
    spec = PidScenario(kind="pid", plant={"samples": samples}, optimizer={"max_evals": 300})
    return identify(read_log(spec.plant), form, Session(spec), 1.0)


def failures(found):
    checks = fit_checks(found, chosen_model(found), [fitted_model(fit) for fit in found.candidates])
    return {check.id for check in checks if not check.passed}


@pytest.mark.parametrize(
    ("form", "lag"), [("first_order", 6), ("integrating", 6), ("second_order", 0.07**-0.5)]
)
def test_each_form_is_recognised_from_uneven_samples(form, lag):
    found = fitted((TIME, INPUT, output(form)))
    model = found.fit.model
    assert model.form == form
    assert (found.fit.gain, model.lag, model.delay, found.fit.offset) == pytest.approx(
        (-1.5, lag, 2.3, 50), rel=0.01
    )
    assert failures(found) == set()


def test_a_log_that_starts_in_a_transient():
    found = fitted((TIME[40:], INPUT[40:], output("first_order")[40:]), "first_order")
    assert (found.fit.gain, found.fit.model.lag) == pytest.approx((-1.5, 6), rel=0.01)
    assert failures(found) == set()
    assert "not at rest" in next(fit_warnings(found))


def test_a_loggers_error_marks_are_left_out_with_a_note():
    clean = output("first_order")
    marked = np.where(np.isin(np.arange(len(TIME)), [0, 70, 71, 155]), -999, clean)
    log = read_log(Plant(samples=(TIME, INPUT, marked)))
    assert log.output.tolist() == clean[marked > 0].tolist()
    assert "4 rows" in log.notes[0]
    # A lone response to a pulse is all that this log has to show, so it stays.
    pulse = np.eye(len(TIME))[100]
    brief = np.convolve(pulse, [0, 0, 1, 0.1, 0.01, 0.001])[: len(TIME)]
    assert len(read_log(Plant(samples=(TIME, pulse, brief))).time) == len(TIME)


def test_without_a_header_the_column_that_steps_is_the_input(tmp_path):
    step, path = 1.0 * (TIME > 9), tmp_path / "log.csv"
    np.savetxt(path, np.column_stack([TIME, output("first_order"), step]), delimiter=",")
    log = read_log(Plant(step_test=path))
    assert log.input.tolist() == step.tolist()
    assert "later column" in log.notes[-1]


def test_a_poor_or_misreported_fit_fails():
    good = fitted((TIME, INPUT, output("first_order")), "first_order")
    assert failures(replace(good, fit=replace(good.fit, gain=-1.51))) == {"fit.rms"}
    noise = fitted((TIME, INPUT, RNG.normal(size=len(TIME))), "first_order")
    assert "fit.validation" in failures(noise)
    upset = fitted((TIME, INPUT, output("first_order") + 2.5 * np.sin(TIME / 2)), "first_order")
    assert upset.predicts  # the noise model takes up the swing that the simulation cannot
    assert (upset.fit.gain, upset.fit.model.lag) == pytest.approx((-1.5, 6), rel=0.1)
    assert "fit.misfit" in failures(replace(upset, predicts=False))
    contrary = replace(good, candidates=(good.fit, replace(good.fit, gain=1.5)))
    assert "fit.direction" in failures(contrary)


ONE_STEP = np.arange(300) * 0.1, 1.0 * (np.arange(300) >= 20)
SINCE = np.maximum(ONE_STEP[0] - 2, 0)
NOISE = 0.005 * np.random.default_rng(2).normal(size=300)


def test_an_inverse_response_gets_its_zero():
    found = fitted(
        (*ONE_STEP, 1 - 5 * np.exp(-SINCE / 2) + 4 * np.exp(-SINCE) + NOISE)
    )  # (1 - 3s)/((2s+1)(s+1))
    assert (found.fit.gain, found.fit.model.lead) == pytest.approx((1, -3), rel=0.03)
    assert failures(found) == set()


def test_a_drift_is_not_taken_for_an_integrator():
    found = fitted((*ONE_STEP, 1 - np.exp(-SINCE / 4) - 0.02 * ONE_STEP[0] + NOISE))
    assert found.fit.model.form == "first_order"
    assert found.fit.gain == pytest.approx(1, rel=0.05)


def test_an_unstable_plant_gets_no_passing_model():
    found = fitted((*ONE_STEP, np.expm1(SINCE / 8) + NOISE))
    assert "fit.levels_off" in failures(found)


def written(tmp_path, header, rows):
    path = tmp_path / "log.csv"
    path.write_text(header + "".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


ROWS = [(t, int(t > 3), t * t / 4) for t in range(20)]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("", ROWS),
        ("PV,Time (ms),MV\n", [(y, 1000 * t, u) for t, u, y in ROWS]),
        ("Timestamp,Valve,Level,Note\n", [(f"23:59:{40 + t}", u, y, "ok") for t, u, y in ROWS]),
        ("t,u,y\n", ROWS[::-1]),
        ("t,u,y\n", [*ROWS, (20, 1, "")]),
    ],
)
def test_layouts_read_alike(tmp_path, header, rows):
    log = read_log(Plant(step_test=written(tmp_path, header, rows)))
    assert np.column_stack([log.time, log.input, log.output]) == pytest.approx(np.array(ROWS))
    assert bool(log.notes) == header.startswith("t,")


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("t,u,y\n", [(t, 5, y) for t, _, y in ROWS], "input .* never moves"),
        ("t,u,y\n", [(t, u, 1) for t, u, _ in ROWS], "output .* never moves"),
        ("t,u,y\n", [(t, u, "") for t, u, _ in ROWS], "no values for the output"),
        ("t,u,y\n", ROWS[:6], "fewer than 10"),
        ("t,u,y\n", ROWS + ROWS, "22: the time runs backwards"),
        ("t,y\n", [(t, y) for t, _, y in ROWS], "needs time, input and output"),
        ("t,u,a,b\n", [(*row, 1) for row in ROWS], "which column holds the output"),
    ],
)
def test_useless_logs_are_refused_with_the_reason(tmp_path, header, rows, message):
    with pytest.raises(InputError, match=message):
        tune_pid(written(tmp_path, header, rows))


@pytest.mark.parametrize(
    ("name", "columns", "form", "rms"),
    [
        ("heater", {}, "second_order", 0.3135),  # the baselines are scipy's least-squares fits
        ("motor", {"output": "quadrature"}, "integrating", 71.1),
    ],
)
def test_measured_logs(measured_data, name, columns, form, rms):
    result = tune_pid({"step_test": measured_data(f"{name}_step_test") / "log.csv", **columns}, max_evals=400)
    assert result.passed
    assert result.answer.model.form == form
    assert result.answer.model.rms <= rms
