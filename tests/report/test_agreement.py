"""A check that passes must look like agreement."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from swarmeng.pid.verify.rows import agreement
from swarmeng.pid.verify.step_metrics import Signal
from swarmeng.pid.verify.timing import timing_check
from swarmeng.result import Check
from swarmeng.result.check_rows import check_row

STORED = sorted((Path(__file__).parents[1] / "product" / "format-1").glob("*.json"))


@pytest.mark.parametrize("file", STORED, ids=lambda file: file.stem)
def test_every_stored_pass_reads_as_met(file, unconvincing_rows):
    checks = [Check(**each) for each in json.loads(file.read_text("utf-8"))["checks"]]
    assert unconvincing_rows(checks) == []


@pytest.mark.parametrize(
    ("check", "shown"),
    [
        (Check.at_most("", "", 3.4e-17, 0, 3e-13), ("3.4e-17", "≤ 3e-13")),
        (Check.at_most("", "", 4e-13, 0, 3e-13), ("4e-13", "≤ 3e-13")),
        (Check.at_most("", "", 1.60001, 1.6, 0.0016), ("1.6", "≤ 1.6")),
        (Check.at_most("", "", 1.601, 1.6, 0.0016), ("1.601", "≤ 1.6 (+0.0016)")),
        (Check.at_most("", "", 2.868, 1.5, 1.5e-6), ("2.868", "≤ 1.5")),
        (Check.near("", "", math.pi / 6, math.pi / 6, 1e-3, "rad"), ("30°", "30° ± 0.057°")),
        (Check.at_least("", "", 393062, 120000, unit="m"), ("393.1 km", "≥ 120 km")),
        (Check.near("", "", 5e-11, 0, 0.3, "%"), ("0 %", "0 % ± 0.3 %")),
        (Check.near("", "", 24.86, 22.12, 4, "s"), ("24.86 s", "18.12 s to 26.12 s")),
    ],
)
def test_a_row_states_what_is_required(check, shown):
    row = check_row(check)
    assert (row.value, row.requirement) == shown


def settling_check(claimed, last_swing):
    """The output enters the band at 9.8 s, and swings to ``last_swing`` above the set point at 20 s."""
    output = Signal(np.array([0, 10, 20, 30.0]), np.array([0, 1, 1 + last_swing, 1]))
    measured = output.settling_time(1, 0.02)
    direct = agreement("settling_time", "", claimed, measured, 0.01 * measured)
    return timing_check(
        direct, claimed, lambda shift: output.settling_time(1, 0.02 - shift), level=3e-3, relative=0.01
    )


def test_times_that_agree_are_compared_as_times():
    check = settling_check(9.81, last_swing=0.0199)
    assert check.passed
    assert (check.reference, check.tolerance) == pytest.approx((9.8, 0.098))


@pytest.mark.parametrize(("claimed", "last_swing"), [(20.0, 0.0199), (9.8, 0.0201)])
def test_a_grazing_swing_is_compared_by_its_level(claimed, last_swing):
    check = settling_check(claimed, last_swing)
    assert (check.passed, check.id, check.unit) == (True, "agreement.settling_time", "%")
    assert check.value == pytest.approx(0.01, rel=1e-3)


@pytest.mark.parametrize(
    ("claimed", "last_swing"), [(20.0, 0.016), (9.8, 0.024), (math.inf, 0.0199), (math.nan, 0.01)]
)
def test_a_wrong_time_fails_as_a_time(claimed, last_swing):
    check = settling_check(claimed, last_swing)
    assert (check.passed, check.unit) == (False, "s")
