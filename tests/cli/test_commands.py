import json
import subprocess
import sys
from pathlib import Path

import pytest

import swarmeng

pytestmark = pytest.mark.usefixtures("no_drawing")

GOOD = 'kind = "roots"\nequations = ["x^2 = 4"]\n'
INFEASIBLE = 'kind = "minimize"\nobjective = "x"\nconstraints = ["x >= 2"]\n[bounds]\nx = [0, 1]\n'


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)


def files_under(folder):
    return {path.as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_run_writes_a_result_and_a_report(swarmeng_cli):
    write("square.toml", GOOD)
    code, shown, _ = swarmeng_cli("run", "square.toml", "--seed", 7, "--method", "pso")
    assert code == 0
    assert "PASS" in shown
    stored = json.loads(Path("reports/square/result.json").read_text())
    assert stored.keys() >= {"format", "kind", "status", "answer", "checks", "warnings", "run", "scenario"}
    assert (stored["run"]["seed"], stored["run"]["method"]) == (7, "pso")
    assert "swarmeng run square.toml --seed 7 --method pso" in Path("reports/square/report.html").read_text()


def test_json_alone_is_printed_and_nothing_is_written(swarmeng_cli):
    write("square.toml", GOOD)
    code, shown, _ = swarmeng_cli("run", "square.toml", "--json", "--no-report")
    assert (code, json.loads(shown)["status"]) == (0, "pass")
    assert list(files_under(".")) == ["square.toml"]


def test_a_failed_check_exits_1_with_the_best_answer(swarmeng_cli):
    write("none.toml", INFEASIBLE)
    code, shown, _ = swarmeng_cli("run", "none.toml", "--json", "--no-report")
    assert (code, json.loads(shown)["answer"]["x"]["x"]) == (1, pytest.approx(1))


@pytest.mark.parametrize(
    ("text", "flags", "said"),
    [
        (None, [], "no such file"),
        ("", [], "kind: is missing"),
        ('kind = "rots"', [], "Did you mean 'roots'?"),
        (GOOD.replace("equations", "equatons"), [], "Did you mean 'equations'?"),
        (GOOD.replace("^2", "^^2"), [], "column"),
        (GOOD, ["--method", "psso"], "Did you mean 'pso'?"),
        ('kind = "position"\nanchors = "a.csv"\nmeasurements = "r.csv"', [], "anchors: a.csv: no such file"),
        (
            'kind = "transfer"\nbody = "earth"\nfrom.altitude = "3 kg"\nto.altitude = "900 km"',
            [],
            "wrong unit",
        ),
    ],
)
def test_bad_input_exits_2_and_leaves_earlier_results_whole(swarmeng_cli, text, flags, said):
    write("out/result.json", "earlier")
    if text is not None:
        write("case.toml", text)
    code, shown, error = swarmeng_cli("run", "case.toml", "--out", "out", "--json", *flags)
    assert (code, shown) == (2, "")
    assert "case.toml" in error
    assert said in error
    assert files_under("out") == {"out/result.json": b"earlier"}


def test_an_output_folder_that_is_a_file_is_refused(swarmeng_cli):
    write("square.toml", GOOD)
    code, _, error = swarmeng_cli("run", "square.toml", "--out", "square.toml/sub")
    assert code == 2
    assert "--out" in error


def test_a_batch_carries_on_past_a_bad_file_and_indexes_every_verdict(swarmeng_cli):
    write("cases/a.toml", "kind = <b>")
    write("cases/b.toml", GOOD)
    write("more/b.toml", INFEASIBLE)
    code, shown, _ = swarmeng_cli("run", "cases", "more/b.toml", "--json")
    assert code == 2
    assert [item["status"] for item in json.loads(shown)] == ["error", "pass", "fail"]
    index = Path("reports/index.html").read_text()
    for expected in ("1 of 3", ">ERROR<", "./b/report.html", "./b-2/report.html", "&lt;b&gt;"):
        assert expected in index
    assert swarmeng.load_result("reports/b-2/result.json").status == "fail"


def test_report_renders_a_stored_result_without_its_scenario(swarmeng_cli):
    write("square.toml", GOOD)
    swarmeng_cli("run", "square.toml", "--out", "first", "--markdown")
    Path("square.toml").unlink()
    assert swarmeng_cli("report", "first/result.json", "--out", "again", "--markdown", "--pdf")[0] == 0
    assert Path("again/report.md").read_text() == Path("first/report.md").read_text()
    assert Path("again/report.pdf").read_bytes().startswith(b"%PDF")


def test_a_report_of_an_earlier_run_is_renewed(swarmeng_cli):
    write("case.toml", GOOD)
    swarmeng_cli("run", "case.toml", "--markdown", "--pdf")
    earlier_pdf = Path("reports/case/report.pdf").read_bytes()
    write("case.toml", INFEASIBLE)
    swarmeng_cli("run", "case.toml")
    assert "**FAIL.**" in Path("reports/case/report.md").read_text()
    assert Path("reports/case/report.pdf").read_bytes() != earlier_pdf


def test_a_report_of_the_user_s_own_is_left_alone(swarmeng_cli):
    write("case.toml", GOOD)
    write("report.md", "mine")
    write("report.pdf", "mine")
    assert swarmeng_cli("run", "case.toml", "--out", ".")[0] == 0
    assert Path("report.md").read_text() == Path("report.pdf").read_text() == "mine"


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda text: text[:-9], "not valid JSON"),
        (lambda text: "[]", "is not a result"),
        (lambda text: text.replace('"format":1', '"format":2'), "Upgrade"),
        (lambda text: text.replace('"passed":true', '"passed":false', 1), "do not bear that out"),
    ],
)
def test_a_spoiled_result_is_refused(swarmeng_cli, spoil, said):
    write("square.toml", GOOD)
    write("result.json", spoil(swarmeng.run("square.toml").to_json()))
    code, _, error = swarmeng_cli("report", "result.json")
    assert code == 2
    assert said in error


def test_init_copies_an_example_with_its_data_and_never_overwrites(swarmeng_cli):
    assert "spheres" in swarmeng_cli("init")[1]
    assert "Did you mean 'spheres'?" in swarmeng_cli("init", "sphere")[2]
    assert swarmeng_cli("init", "spheres")[0] == 0
    copied = files_under(".")
    assert len(copied) == 3
    Path("spheres.toml").unlink()
    data = next(name for name in copied if name.endswith(".csv"))
    write(data, "mine")
    code, _, error = swarmeng_cli("init", "spheres")
    assert (code, Path(data).read_text(), Path("spheres.toml").exists()) == (2, "mine", False)
    assert data in error


def test_the_command_line_starts_without_heavy_imports():
    # Older releases of typer import rich themselves.
    probe = (
        "import sys, typer; heavy = {'numpy', 'pydantic', 'rich'} - set(sys.modules); "
        "import swarmeng.cli; print(sorted(heavy & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "[]"


def test_a_guessed_code_page_is_said(tmp_path):
    (tmp_path / "old.toml").write_text(f'title = "28.5°"\n{GOOD}', encoding="cp1252")
    result = swarmeng.run(tmp_path / "old.toml")
    assert result.scenario["title"] == "28.5°"
    assert "Windows-1252" in result.warnings[0]
