"""A check that could not be made, and the credit for the answer, from the session to every report."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

import swarmeng
from swarmeng.inputs.spec import Scenario
from swarmeng.result import Check, NotRun, Record, Result
from swarmeng.session import Session

SKIPPED = NotRun(id="agreement.covariance", name="Covariance", reason="The geometry is too weak.")
GOOD = Check.holds("Good", "A peer", True, id="good")
BAD = Check.holds("Bad", "A peer", False, id="bad")
FOUND_BY = "Cardano and Tartaglia"


class Plain(Scenario):
    kind: str = "plain"


def finish(*checks):
    return Session(Plain()).finish(
        Result[Record, Record], answer=Record(), checks=checks, details=Record(), found_by=FOUND_BY
    )


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    scenario = tmp_path_factory.mktemp("not-run") / "square.toml"
    scenario.write_text('kind = "roots"\nequations = ["x^2 = 4"]\n')
    return swarmeng.run(scenario)


@pytest.fixture(scope="module")
def folder(solved, tmp_path_factory):
    """Every file of a real result that has been given a session's skipped check and credit."""
    finished = finish(GOOD, SKIPPED)
    folder = tmp_path_factory.mktemp("saved")
    result = solved.model_copy(update={"not_run": finished.not_run, "run": finished.run})
    result.save(folder, pdf=True, markdown=True)
    return folder


@pytest.mark.parametrize(("made", "status"), [((GOOD,), "pass"), ((GOOD, BAD), "fail"), ((), "fail")])
def test_it_leaves_the_status_alone(made, status):
    result = finish(SKIPPED, *made)
    assert result.status == finish(*made).status == status
    assert (result.checks, result.not_run) == (made, (SKIPPED,))


def test_it_is_stored_and_reloaded(folder):
    stored = json.loads((folder / "result.json").read_text())
    assert stored["not_run"] == [{"id": SKIPPED.id, "name": SKIPPED.name, "reason": SKIPPED.reason}]
    again = swarmeng.load_result(folder / "result.json")
    assert (again.status, again.not_run, again.run.found_by) == ("pass", (SKIPPED,), FOUND_BY)


def test_the_terminal_shows_it_and_the_exit_code_stays_0(folder, swarmeng_cli):
    code, shown, _ = swarmeng_cli("report", folder, "--out", "again")
    assert code == 0
    assert "NOT RUN Covariance. The geometry is too weak." in " ".join(shown.split())
    assert "1 other check could not be run." in shown
    assert Path("again/report.html").read_bytes() == (folder / "report.html").read_bytes()


def test_a_long_reason_leaves_the_other_rows_of_the_terminal_as_they_were(solved):
    wordy = SKIPPED.model_copy(update={"reason": SKIPPED.reason * 9})
    shown = str(solved.model_copy(update={"not_run": (wordy,)})).splitlines()
    rows = [line for line in str(solved).splitlines() if line.startswith("  PASS")]
    assert rows
    assert set(rows) <= set(shown)


def text_of(report):
    if report.suffix != ".pdf":
        return report.read_text(encoding="utf-8")
    if not shutil.which("pdftotext"):
        pytest.skip("needs poppler")
    return subprocess.check_output(["pdftotext", "-layout", report, "-"], encoding="utf-8")


@pytest.mark.parametrize("name", ["report.html", "report.md", "report.pdf"])
def test_each_report_shows_it_with_its_reason_and_says_what_found_the_answer(folder, name):
    lines = [" ".join(line.split()) for line in text_of(folder / name).splitlines()]
    (row,) = [line for line in lines if "NOT RUN" in line]
    assert SKIPPED.name in row
    assert SKIPPED.reason in row
    assert any("1 other check could not be run." in line for line in lines)
    assert any("Answer found by" in line and FOUND_BY in line for line in lines)


def test_a_result_that_credits_nothing_has_no_such_row(solved):
    uncredited = solved.model_copy(update={"run": solved.run.model_copy(update={"found_by": ""})})
    assert "Answer found by" not in uncredited._repr_html_()


def test_a_long_reason_leaves_the_pdf_s_columns_readable(solved, tmp_path):
    wordy = SKIPPED.model_copy(update={"reason": SKIPPED.reason * 9})
    solved.model_copy(update={"not_run": (wordy,)}).save(tmp_path, pdf=True)
    lines = [" ".join(line.split()) for line in text_of(tmp_path / "report.pdf").splitlines()]
    assert "Result Check Value Required Checked by" in lines
