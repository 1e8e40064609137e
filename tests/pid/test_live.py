"""The tuner's live figures, against the checked run of the same gains and against python-control."""

import math
import tomllib

import control
import numpy as np
import pytest

from swarmeng import examples
from swarmeng.errors import InputError
from swarmeng.pid.live.cascade import Cascade
from swarmeng.pid.live.single_loop import SingleLoop
from swarmeng.pid.live.view import Request
from swarmeng.runner import run_scenario

LAG = "exp(-2s)/(10s + 1)"
QUICK = {"max_evals": 1500}


def typed(plant, **tables):
    return {"kind": "pid", "plant": {"transfer_function": plant}, **tables}


def example(name, **tables):
    return tomllib.loads((examples.FOLDER / f"{name}.toml").read_text(encoding="utf-8")) | tables


def explore(scenario):
    result = run_scenario(scenario, examples.FOLDER)
    return result, SingleLoop(result, scenario, examples.FOLDER)


def moved(loop, **factors):
    return {each.name: each.value * factors.get(each.name, 1) for each in loop.panel().sliders}


def values(view):
    return {figure.name: figure.value for figure in view.figures}


def broken(view):
    ids = {"rival_ms": "fit.rivals"}
    return {ids.get(figure.name, f"limit.{figure.name}") for figure in view.figures if figure.broken}


def failed(result):
    return {check.id for check in result.checks if not check.passed}


FAMILIES = {
    "dead time": typed(LAG, controller={"kp": 3, "ti": "6 s", "td": "0.7 s"}),
    "reverse acting": typed("-2/((5s + 1)(s + 1)^2)", controller={"type": "pi", "kp": -0.8, "ki": -0.15}),
    "proportional": typed(LAG, controller={"type": "p"}, optimizer=QUICK),
    "integrating": typed("exp(-0.5s)/s", controller={"type": "pd", "kp": 0.7, "kd": 0.1}),
    "unstable": typed("exp(-0.1s)/(s - 1)", controller={"kp": 4, "ki": 3, "kd": 0.1}, limits={"mt": 2}),
    "sampled": typed(LAG, controller={"kp": 2, "ki": 0.3, "kd": 1, "sample_time": 1, "derivative_filter": 1}),
    "device": typed(LAG, controller={"target": "arduino", "kp": 2, "ki": 0.3, "kd": 0.5, "sample_time": 0.5}),
    "ranges, saturating": typed(
        LAG,
        controller={"type": "pi", "kp": 1.5, "ki": 0.15, "output_min": -1.4, "output_max": 1.4},
        uncertainty={"gain": [0.8, 1.2], "delay": [1.5, 2.5]},
        limits={"phase_margin": 55, "crossover": [0.01, 0.2], "kp": [0, 1.6]},
    ),
    "altitude": example("altitude", controller={"kp": 6, "ki": 2, "kd": 5, "b": 0.7}),
    "log": example("step-test", optimizer={"max_evals": 6000}),
    "flight": example("px4-flight", controller={"kp": 0.1, "ki": 0.2, "kd": 0.002}, limits={}),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_the_live_figures_and_curves_are_those_of_the_checked_run(family):
    scenario = FAMILIES[family]
    _, loop = explore(scenario)
    gains = moved(loop, kp=1.25, ki=1.1, kd=0.9, tf=1.2, b=0.8, tt=1.5)
    view = loop.view(Request(gains))
    checked = run_scenario(scenario | view.check, examples.FOLDER)

    answer = checked.answer
    assert {name: getattr(answer, name) for name in gains} == pytest.approx(gains, rel=1e-12)
    reported = (answer.worst_case or answer.metrics).model_dump()
    if answer.model:
        reported["band_ms"] = answer.model.uncertainty.ms
    live = {name: value for name, value in values(view).items() if name != "rival_ms"}
    assert live == pytest.approx({name: reported[name] for name in live}, rel=2e-3, abs=1e-3, nan_ok=True)
    assert broken(view) == failed(checked) - {"limit.kp"}
    assert len(view.faults) == bool(broken(view)) + ("limit.kp" in failed(checked))
    for name, curve in view.responses.items():
        stored = checked.details.responses[name]
        shared = np.array(curve.time) <= stored.time[-1]
        expected = np.interp(curve.time, stored.time, stored.output)
        assert np.abs(curve.output - expected)[shared].max() < 0.01 * np.ptp(stored.output)


@pytest.fixture(scope="module")
def tuned():
    return explore(typed("1/(s + 1)^3", optimizer=QUICK))


def test_the_plots_and_margins_agree_with_python_control(tuned):
    _, loop = tuned
    view = loop.view(Request({"kp": 2.0, "ki": 0.9, "kd": 1.0, "tf": 0.1, "b": 0.6, "c": 0.5}))
    s = control.tf("s")
    plant = 1 / (s + 1) ** 3
    feedback = 2 + 0.9 / s + s / (0.1 * s + 1)
    from_load = control.feedback(plant, feedback)
    from_setpoint = from_load * (1.2 + 0.9 / s + 0.5 * s / (0.1 * s + 1))
    for name, system in (("setpoint", from_setpoint), ("load", from_load)):
        curve = view.responses[name]
        time = np.linspace(0, curve.time[-1], len(curve.time))
        assert curve.output == pytest.approx(control.step_response(system, time).outputs, abs=1e-4)
    gain, phase, distance, phase_crossover, crossover, _ = control.stability_margins(feedback * plant)
    expected = {"gain_margin": gain, "phase_margin": phase, "ms": 1 / distance, "crossover": crossover}
    assert {name: values(view)[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    bode = view.loop
    response = (feedback * plant)(1j * np.array(bode.omega))
    assert bode.magnitude == pytest.approx(20 * np.log10(abs(response)), abs=1e-3)
    assert bode.gain_crossover.phase == pytest.approx(phase - 180, abs=0.05)
    assert bode.phase_crossover.omega == pytest.approx(phase_crossover, rel=1e-3)
    assert bode.phase_crossover.magnitude == pytest.approx(-20 * math.log10(gain), abs=0.02)


def test_a_fragile_design_fails_on_the_default_limits(tuned):
    result, loop = tuned
    assert loop.view(Request()).faults == []
    view = loop.view(Request(moved(loop, kp=1.8)))
    checked = run_scenario(result.run.given | view.check)
    assert checked.answer.stable
    assert "limit.ms" in failed(checked) == broken(view)


def test_given_gains_get_the_default_limits_once_they_are_moved():
    result, loop = explore(typed(LAG, controller={"type": "pi", "kp": 5, "ki": 0.5}))
    assert result.passed
    assert loop.view(Request()).faults == []
    assert "limit.ms" in broken(loop.view(Request(moved(loop, kp=1.01))))
    assert set(loop.view(Request(ms=1.4)).retune["controller"]) == {"type"}


def test_a_moved_design_is_held_to_the_limit_across_a_fitted_models_band():
    scenario = example("step-test", controller={"type": "pi", "kp": 1, "ki": 0.01}, uncertainty={})
    scenario["limits"] = {"gain_margin": 1.01, "phase_margin": 1}
    _, loop = explore(scenario)
    margin = values(loop.view(Request()))["gain_margin"]
    view = loop.view(Request(moved(loop, kp=0.75 * margin)))
    assert "limit.band_ms" in failed(run_scenario(scenario | view.check, examples.FOLDER)) == broken(view)
    with pytest.raises(InputError, match="fitted to a log"):
        run_scenario(typed(LAG, limits={"band_ms": 2}))


def test_the_robustness_slider_moves_ms_both_ways(tuned):
    result, loop = tuned
    for ms in (1.25, 2.4):
        view = loop.view(Request(loop.tuned_for(ms), ms=ms))
        assert values(view)["ms"] == pytest.approx(ms, rel=0.01)
        assert view.retune["limits"] == {"ms": ms, "mt": max(ms, 1.6)}
    assert run_scenario(result.run.given | view.retune).passed


def test_a_retune_starts_from_the_users_scenario_and_keeps_their_other_limits():
    origin = typed(LAG, controller={"td": 0.5}, limits={"ms": 1.6, "mt": 1.2, "phase_margin": "50 deg"})
    by_hand = run_scenario(origin | {"controller": {"kp": 2, "ki": 0.2, "kd": 3}})
    retune = SingleLoop(by_hand, origin, examples.FOLDER).view(Request(ms=2.0)).retune
    assert retune["controller"] == {"td": 0.5}
    assert retune["limits"] == {"ms": 2.0, "mt": 1.2, "phase_margin": "50 deg"}


def test_an_unstable_run_has_curves_and_sliders_that_reach_stable_gains():
    _, loop = explore(typed(f"-{LAG}", controller={"kp": 1, "ki": 0.1, "kd": 0}))
    view = loop.view(Request())
    assert view.faults == ["The loop is unstable."]
    assert min(view.responses["setpoint"].output) < -10
    sliders = {each.name: each for each in loop.panel().sliders}
    assert all(sliders[gain].low < 0 for gain in ("kp", "ki", "kd"))
    assert loop.view(Request({"kp": -1, "ki": -0.1, "kd": -0.5, "tf": sliders["tf"].value})).faults == []
    with pytest.raises(InputError, match="no gain but 0"):
        loop.view(Request({"kp": 0, "ki": 0}))


def test_a_draft_of_a_sampled_loop_has_exact_margins_and_marks_its_estimates():
    _, loop = explore(FAMILIES["sampled"])
    exact = loop.view(Request())
    draft = loop.view(Request(frame=exact.frame, draft=True))
    assert (exact.draft, draft.draft) == (False, True)
    assert {each.name for each in draft.figures if not each.rough} >= {"ms", "phase_margin", "gain_margin"}
    for figure in draft.figures:
        assert figure.value == pytest.approx(values(exact)[figure.name], rel=0.15 if figure.rough else 1e-12)


CASCADES = {
    "typed": {
        "inner": {"transfer_function": "exp(-0.1s)/(s + 1)", "type": "pi", "kp": 3, "ti": 1},
        "outer": {"transfer_function": "exp(-s)/(10s + 1)", "kp": 3, "ki": 0.3, "kd": 1},
    },
    "flight": {
        "plant": {"flight_log": "px4-flight.ulg"},
        "inner": {"kp": 0.1, "ki": 0.2, "kd": 0.002},
        "outer": {"kp": 4},
    },
}


@pytest.mark.parametrize("name", CASCADES)
def test_a_cascades_live_figures_are_those_of_the_checked_run(name):
    scenario = {"kind": "cascade", **CASCADES[name]}
    cascade = Cascade(run_scenario(scenario, examples.FOLDER), examples.FOLDER)
    gains = moved(cascade, **{"inner.kp": 1.2, "outer.kp": 2.0, "outer.b": 0.8})
    view = cascade.view(Request(gains))
    checked = run_scenario(scenario | view.check, examples.FOLDER)

    answer = checked.answer
    assert (answer.inner.kp, answer.outer.kp) == pytest.approx((gains["inner.kp"], gains["outer.kp"]))
    reported = answer.metrics.model_dump() | {
        f"ms.{place}": each.ms for place, each in answer.margins.items()
    }
    live = {key: value for key, value in values(view).items() if key != "band_ms"}
    assert live == pytest.approx({key: reported[key] for key in live}, rel=1e-6)
    assert "limit.ms.outer" in broken(view)
    assert "limit.ms" in failed(checked)
    for response, stored, signal in (("setpoint", "setpoint", "y1"), ("load", "load", "u design")):
        curve = view.responses[response]
        expected = checked.details.curves[stored]
        shared = np.array(expected.axis) <= curve.time[-1]
        errors = np.interp(expected.axis, curve.time, curve.output) - expected.values[signal]
        assert np.abs(errors[shared]).max() < 0.02 * np.ptp(curve.output)
    assert not cascade.view(Request(gains | {"inner.kp": 50 * gains["inner.kp"]})).stable
