"""Each check fails when the answer, or what is claimed for it, is spoiled."""

from dataclasses import replace

import numpy as np
import pytest

from swarmeng.pid.controller import Gains
from swarmeng.pid.evaluate import evaluate
from swarmeng.pid.kernels.frequency import Sweep
from swarmeng.pid.plant import LinearPlant
from swarmeng.pid.spec import PidScenario
from swarmeng.pid.task import build_task
from swarmeng.pid.verify import review
from swarmeng.pid.verify.stability import is_stable

LAG = LinearPlant((1.0,), (10.0, 1.0), 2.0)
GOOD = Gains(2.0, 0.3, 1.0, 0.2, 1.0, 0.0, 2.0)
CRAFT = {"model": "altitude", "mass": 1.2, "drag": 0.3, "motor_lag": 0.08, "max_thrust": 30}
FLYING = Gains(6.0, 1.6, 3.6, 0.05, 0.8, 0.0, 3.0)
EVENTS = {"payload": 0.3, "gust": 3}


def task_of(model=LAG, rivals=(), **tables):
    plant = {"transfer_function": "given"} if model else CRAFT
    return build_task(PidScenario(kind="pid", plant=plant, **{"limits": {"ms": 9}, **tables}), model, rivals)


def failures(task, gains, claimed_for=None, **spoiled):
    claims = [evaluate(task, case, claimed_for or gains) for case in task.cases]
    claims[0] = replace(claims[0], metrics=claims[0].metrics | spoiled)
    return {check.name for check in review(task, gains, claims).checks if not check.passed}


def test_an_unstable_loop_fails_whatever_is_claimed():
    assert failures(task_of(), GOOD) == set()
    assert failures(task_of(), GOOD._replace(kp=12.0), claimed_for=GOOD) == {"Closed loop is stable"}


def test_instability_between_the_plants_that_were_tried_fails():
    # Whole turns of the resonance apart, the three delays are alike; between them its phase is reversed.
    plant, gains = LinearPlant((25.0,), (1.0, 0.1, 25.0), 1.885), Gains(0.0, 0.15, 0.0, 0.0, 1.0, 0.0, 1.0)
    for delay in (0.628, 1.885, 3.142):
        assert is_stable(plant.varied(delay=delay), gains)
    ranged = task_of(plant, uncertainty={"delay": [0.628, 3.142]})
    assert failures(ranged, gains) == {"Closed loop is stable across the uncertainty"}


@pytest.mark.parametrize(
    ("spoiled", "check"),
    [
        ({"ms": 1.3}, "Ms as the search saw it"),
        ({"iae_load": 3.3}, "Load response: IAE"),
        ({"iae": 5.0}, "Set-point response: IAE"),
        ({"overshoot": 11.0}, "Overshoot"),
        ({"settling_time": 24.0}, "Settling time"),
    ],
)
def test_a_false_metric_fails(spoiled, check):
    assert failures(task_of(), GOOD, **spoiled) == {check}


@pytest.mark.parametrize(
    ("plant", "gains", "controller"),
    [
        (LAG, GOOD._replace(tf=0.02, c=1.0), {}),
        (LAG, GOOD._replace(tf=0.02, c=1.0), {"output_max": 1.3}),
        (LinearPlant((1.0,), (1.0,), 1.0), Gains(0.2, 0.7, 0.0, 0.0, 1.0, 0.0, 1.0), {}),
    ],
)
def test_a_false_shape_fails_where_pade_would_ring(plant, gains, controller):
    task = task_of(plant, controller=controller)
    true = evaluate(task, task.cases[0], gains).metrics
    spoiled = {"overshoot": true["overshoot"] + 0.5, "settling_time": 0.8 * true["settling_time"]}
    assert failures(task, gains) == set()
    assert failures(task, gains, **spoiled) == {"Overshoot", "Settling time"}


def test_a_narrow_peak_beside_an_undamped_pole_is_found():
    plant = LinearPlant((1.0,), (1.0, 0.0, 1.0), 0.2)
    task, gains = task_of(plant), Gains(-0.0314, 1e-4, 0.0, 0.0, 1.0, 0.0, 1.0)
    s = 1j * np.linspace(0.97, 0.999, 100_000)
    peak = np.abs(1 / (1 + gains.response(s) * np.exp(-0.2 * s) / (s**2 + 1))).max()
    assert Sweep(plant, task.slow, task.fast).margins(np.array([gains]))[0, 1] == pytest.approx(
        peak, rel=1e-4
    )


def test_a_false_final_value_fails():
    task, gains = task_of(controller={"type": "p"}), Gains(2.0, 0.0, 0.0, 0.0, 1.0, 0.0, float("inf"))
    found = failures(task, gains, claimed_for=gains._replace(kp=2.05))
    assert {"Load response: final value", "Set-point response: final value"} <= found


def test_a_response_that_ignores_the_anti_windup_fails():
    assert failures(task_of(controller={"output_max": 1.2}), GOOD) == set()
    undelayed = task_of(LAG.varied(delay=0.0), controller={"output_max": 1.2})
    assert "Overshoot" in failures(undelayed, GOOD, claimed_for=GOOD._replace(tt=100.0))


def test_a_false_sampled_response_fails():
    task = task_of(controller={"sample_time": 0.7, "output_max": 1.5})
    assert failures(task, GOOD) == set()
    found = failures(task, GOOD, claimed_for=GOOD._replace(ki=0.32))
    assert found == {"Load response: largest difference", "Set-point response: largest difference"}


def test_a_saturated_loop_that_runs_away_fails():
    task = task_of(
        LinearPlant((1.0,), (1.0, -1.0), 0.1), controller={"output_min": -1.05, "output_max": 1.05}
    )
    assert "Comes to stay within 2 % of the set point" in failures(
        task, Gains(4.0, 4.0, 0.0, 0.0, 1.0, 0.0, 1.0)
    )


def test_a_response_that_was_cut_short_fails():
    task = task_of()
    claim = evaluate(task, task.cases[0], GOOD)
    claim.responses["load"] = claim.responses["load"]._replace(finished=False)
    assert [check.name for check in review(task, GOOD, [claim]).checks if not check.passed] == [
        "Responses come to rest"
    ]


def test_each_broken_limit_fails():
    limits = {
        "ms": 1.3,
        "mt": 1.01,
        "phase_margin": 70,
        "gain_margin": 6,
        "delay_margin": 9,
        "noise_gain": 6.9,
    }
    limits |= {"overshoot": 11, "settling_time": 25, "kp": [0, 1.99]}
    assert len(failures(task_of(limits=limits), GOOD)) == len(limits)


def test_a_rival_model_that_the_design_does_not_suit_fails():
    task = task_of(rivals=(LAG.varied(delay=7.0),))
    assert failures(task, GOOD) == {"Ms on the other models that fit the log"}


def test_false_flights_and_their_limits_fail():
    task = task_of(
        None, disturbances=EVENTS, limits={"ms": 9, "payload_deviation": 0.3, "gust_deviation": 0.3}
    )
    found = failures(task, FLYING, claimed_for=FLYING._replace(kp=6.1))
    flights = {f"{name}: largest difference in height" for name in ("Climb", "Payload", "Gust")}
    assert found == flights | {"Payload deviation limit", "Gust deviation limit"}


def test_a_payload_that_makes_the_hover_unstable_fails():
    # Without lags, Routh asks for (kd + drag) kp > m ki.
    task = replace(task_of(None, disturbances={"payload": 1.7}), flight_time=1.0)
    assert "Stable after the payload change" in failures(task, Gains(6.0, 9.0, 3.6, 0.05, 0.5, 0.0, 0.5))
