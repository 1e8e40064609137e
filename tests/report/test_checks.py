import math

import numpy as np
import pytest

from swarmeng.errors import InputError
from swarmeng.files import write_atomically
from swarmeng.inputs.spec import Scenario, validate
from swarmeng.result import Check, Record, Result
from swarmeng.result.check_rows import check_row
from swarmeng.session import Session


class Plain(Scenario):
    kind: str = "plain"


def finish(session, *checks):
    return session.finish(Result[Record, Record], answer=Record(), checks=checks, details=Record())


def bowl(points):
    return np.square(points).sum(axis=1)


@pytest.mark.parametrize("relation", [Check.near, Check.at_most, Check.at_least])
def test_what_is_not_a_number_passes_no_check(relation):
    assert relation("", "", 1, 1, 0.1).passed
    for values in [
        (math.nan, 1, 0.1),
        (1, math.nan, 0.1),
        (1, 1, math.nan),
        (1, 1, math.inf),
        (-math.inf, 1, 0),
    ]:
        assert not relation("", "", *values).passed


def test_a_failed_value_is_shown_apart_from_its_limit():
    row = check_row(Check.at_most("Ms", "", 1.600003, 1.6))
    assert (row.value, row.requirement) == ("1.600003", "≤ 1.6")


def test_pass_needs_checks_and_all_of_them():
    good, bad = Check.holds("", "", True), Check.holds("", "", False)
    statuses = [finish(Session(Plain()), *checks).status for checks in [(good,), (good, bad), ()]]
    assert statuses == ["pass", "fail", "fail"]


def test_searches_share_the_user_s_budget():
    session = Session(validate(Plain, {"optimizer": {"max_evals": 500, "method": "pso"}}))
    for _ in range(2):
        assert not session.exhausted
        session.minimize(bowl, [(-1, 1)], label="cost", budget=10_000, share=0.6)
    assert session.exhausted
    assert finish(session).run.evaluations == 500
    with pytest.raises(InputError, match="too few"):
        session.minimize(bowl, [(-1, 1)], label="cost", budget=10)


def fit_mean(data, session):
    return session.minimize(lambda points: bowl(points - data.mean()), [(-9, 9)], label="misfit", budget=200)


def test_a_kept_stage_serves_only_equal_data_and_leaves_the_run_as_it_would_be(monkeypatch):
    def run(data, **settings):
        session = Session(validate(Plain, settings))
        found = session.once(fit_mean, np.array(data))
        record = finish(session).run
        return found, (found.fun, record.evaluations, record.convergence, session.rng.random())

    _, afresh = run([1.0, 2.0])
    monkeypatch.setattr("swarmeng.session._kept_stages", {})
    first, _ = run([1.0, 2.0])
    again, kept = run([1.0, 2.0])
    assert again is first and kept == afresh
    assert run([1.0, 5.0])[0].x == pytest.approx([3], abs=0.05)
    assert run([1.0, 2.0], seed=7)[0] is not first
    assert run([1.0, 2.0], optimizer={"method": "pso"})[0] is not first


def test_an_interrupted_search_keeps_its_best_and_says_so():
    def press_ctrl_c(progress):
        raise KeyboardInterrupt

    session = Session(Plain())
    found = session.minimize(bowl, [(-1, 1)], label="cost", budget=1000, callback=press_ctrl_c)
    assert found.fun < 1
    assert session.exhausted
    assert "Ctrl-C" in finish(session).warnings[0]


def test_a_failed_write_leaves_every_earlier_file_whole(tmp_path):
    (tmp_path / "result.json").write_text("earlier")
    (tmp_path / "report.html").mkdir()
    with pytest.raises(IsADirectoryError):
        write_atomically({tmp_path / "result.json": "later", tmp_path / "report.html": "later"})
    assert (tmp_path / "result.json").read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 2
