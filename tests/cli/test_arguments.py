import json
import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import swarmeng
from swarmeng.inputs.ranges import split_range

pytestmark = pytest.mark.usefixtures("no_drawing")

FORMS = ["{}:{}", "{}..{}", "{},{}", "[{}, {}]", "[{}:{}", "{} to {}", "{};{}", " {} : {} "]
QUIET = ("--json", "--no-report")
SMALL_STUDY = ("--method", "pso", "--seeds", 2, "--max-evals", 80)
finite = st.floats(allow_nan=False, allow_infinity=False)


@given(st.sampled_from(FORMS), finite, finite)
def test_every_form_of_a_range_gives_its_ends(form, low, high):
    assert list(map(float, split_range(form.format(low, high)))) == [low, high]


@pytest.mark.parametrize(
    ("text", "ends"),
    [(":3", ["", "3"]), ("0:min(a, b)", ["0", "min(a, b)"]), ("[0:a[1]]", ["0", "a[1]"]), ("1:2:3", None)],
)
def test_an_end_may_be_open_or_a_formula(text, ends):
    assert split_range(text) == ends


@pytest.mark.parametrize("text", ["-1 to 2pi", "x=[-1, 2*pi]"])
def test_minimize_and_compare_read_a_range_alike(swarmeng_cli, text):
    alone = json.loads(swarmeng_cli("minimize", "x^2", "--bounds", text, *QUIET)[1])["scenario"]
    study = json.loads(swarmeng_cli("compare", "x^2", "--bounds", text, *SMALL_STUDY, *QUIET)[1])["scenario"]
    for bounds in (alone["bounds"], study["problems"][0]["bounds"]):
        (ends,) = bounds.values() if isinstance(bounds, dict) else [bounds]
        assert ends == [-1, 2 * math.pi]


@pytest.mark.parametrize("command", ["roots", "minimize", "compare"])
@pytest.mark.parametrize(("ranges", "said"), [(["5"], "-5:5"), (["x=0:1", "x=0:2"], "given twice")])
def test_a_bad_range_exits_2_with_its_mend(swarmeng_cli, command, ranges, said):
    code, _, error = swarmeng_cli(command, "x^2", *(f"--bounds={text}" for text in ranges))
    assert code == 2
    assert said in error


@pytest.mark.parametrize("command", ["run", "compare", "pid", "transfer", "locate", "roots", "minimize"])
def test_each_solving_command_offers_the_shared_options(swarmeng_cli, command):
    shown = swarmeng_cli(command, "--help")[1]
    for flag in ("--out DIR", "--json", "--no-report", "--pdf", "--markdown", "--seed N", "--method NAME"):
        assert flag in shown
    for flag in ("--workers N", "--scheduler ADDRESS"):
        assert (flag in shown) == (command in ("run", "compare"))


def test_an_xls_log_is_taken_for_a_file_by_the_command_and_by_the_call(swarmeng_cli):
    assert "no such file" in swarmeng_cli("pid", "log.xls")[2]
    with pytest.raises(swarmeng.InputError, match="no such file"):
        swarmeng.tune_pid("log.xls")


@pytest.mark.parametrize("arguments", [("run", "cases/a.toml"), ("run", "cases"), ("report", "stored")])
def test_a_command_assembles_its_report_once(swarmeng_cli, monkeypatch, arguments):
    Path("cases").mkdir()
    Path("cases/a.toml").write_text('kind = "roots"\nequations = ["x^2 = 4"]\n')
    Path("stored").mkdir()
    Path("stored/result.json").write_text(swarmeng.run("cases/a.toml").to_json())
    calls = []
    present = swarmeng.Result._present
    monkeypatch.setattr(swarmeng.Result, "_present", lambda result: calls.append(result) or present(result))
    assert swarmeng_cli(*arguments)[0] == 0
    assert len(calls) == 1
