"""A folder never holds files of two runs as if they were of one, and nothing in it is lost."""

import errno
import os
from pathlib import Path

import pytest

import swarmeng
from swarmeng.files import write_atomically

STORED = Path(__file__).parents[1] / "product" / "format-1"
SQUARE = ("roots", "x^2 = 4", "--out", "out")
CUBE = ("roots", "x^3 = 27", "--out", "out")

pytestmark = pytest.mark.usefixtures("no_drawing")


def stored(name):
    return swarmeng.load_result(STORED / f"{name}.json")


def content(folder="out"):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in Path(folder).rglob("*")
    }


def refuse_to_replace(monkeypatch, name):
    """As Windows does with a file that another program has open."""
    replace = os.replace

    def unless_open(source, target):
        if name in (Path(source).name, Path(target).name):
            raise PermissionError(errno.EACCES, "Permission denied", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", unless_open)


def test_an_earlier_controller_is_moved_aside_and_the_user_s_files_stay(swarmeng_cli):
    swarmeng.load_result(STORED / "pid.json").save("out", markdown=True)
    Path("out/main.c").write_text("mine")
    Path("out/fixes.csv").write_text("mine, under the name of another kind's export")
    before = content()
    code, shown, _ = swarmeng_cli(*SQUARE)
    after = content()
    assert code == 0
    assert str(Path("out/earlier/1")) in shown
    for name in ("pid_controller.c", "pid_controller.h", "responses.csv", "figure-3.svg"):
        assert name not in after
        assert after[f"earlier/1/{name}"] == before[name]
    assert after["earlier/1/result.json"] == before["result.json"]
    assert (after["main.c"], after["fixes.csv"]) == (before["main.c"], before["fixes.csv"])


def test_a_file_of_the_user_s_that_is_in_the_way_is_moved_and_not_overwritten(swarmeng_cli):
    names = ("result.json", "report.html", "report.md", "figure-1.svg", "roots.csv")
    write_atomically({Path("out", name): "mine" for name in names})
    for _ in range(2):
        assert swarmeng_cli(*SQUARE, "--markdown")[0] == 0
    assert content("out/earlier") == {"1": None, **{f"1/{name}": b"mine" for name in names}}


def test_each_different_export_is_kept_and_an_equal_one_is_not(swarmeng_cli):
    tables = []
    for command in (SQUARE, SQUARE, CUBE, SQUARE):
        swarmeng_cli(*command)
        tables.append(Path("out/roots.csv").read_bytes())
    kept = [file.read_bytes() for file in sorted(Path("out/earlier").glob("*/roots.csv"))]
    assert kept == tables[1:3]


@pytest.mark.parametrize("words", [("roots", "x^^2"), ("run", "missing.toml")])
def test_bad_input_moves_the_exports_aside_and_keeps_the_result(swarmeng_cli, words):
    swarmeng_cli(*SQUARE)
    before = content()
    code, _, error = swarmeng_cli(*words, "--out", "out")
    assert code == 2
    assert "Moved the earlier roots.csv" in error
    table = before.pop("roots.csv")
    assert content() == {**before, "earlier": None, "earlier/1": None, "earlier/1/roots.csv": table}
    swarmeng_cli("report", "out")
    assert Path("out/roots.csv").read_bytes() == table


def test_an_export_that_is_given_as_input_stays(swarmeng_cli):
    swarmeng_cli(*SQUARE)
    assert swarmeng_cli("run", "out/roots.csv", "--out", "out")[0] == 2
    assert Path("out/roots.csv").exists()


def test_report_into_the_folder_of_another_run_replaces_that_run(swarmeng_cli):
    swarmeng_cli(*SQUARE)
    swarmeng_cli("report", STORED / "minimize-spring.json", "--out", "out")
    assert swarmeng.load_result("out/result.json").kind == "minimize"
    assert "roots.csv" not in content()


@pytest.mark.parametrize("name", ["result.json", "report.html", "report.md", "roots.csv"])
def test_a_file_that_cannot_be_replaced_is_named_and_all_is_rolled_back(swarmeng_cli, monkeypatch, name):
    swarmeng_cli(*SQUARE, "--markdown")
    before = content()
    refuse_to_replace(monkeypatch, name)
    code, shown, error = swarmeng_cli(*CUBE)
    assert code == 2
    assert "PASS" in shown
    assert f"cannot write to {Path('out', name)} " in error
    assert content() == before


def test_a_roll_back_removes_the_files_that_were_new(tmp_path, monkeypatch):
    (tmp_path / "old").write_text("earlier")
    refuse_to_replace(monkeypatch, "open")
    with pytest.raises(PermissionError):
        write_atomically({tmp_path / name: "later" for name in ("new", "old", "open")})
    assert content(tmp_path) == {"old": b"earlier"}


def test_a_full_disk_is_called_one(swarmeng_cli, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    swarmeng_cli(*SQUARE)
    before = content()
    monkeypatch.setattr(os, "fsync", no_space)
    code, _, error = swarmeng_cli(*CUBE)
    assert code == 2
    assert "the disk is full" in error
    assert "Close programs" not in error
    assert content() == before


@pytest.mark.parametrize("words", [SQUARE, ("pid", "1/(s+", "--out", "out")])
def test_a_controller_is_moved_aside_though_its_result_is_damaged(swarmeng_cli, words):
    write_atomically({Path("out", name): text for name, text in stored("pid")._exports().items()})
    Path("out/result.json").write_text('{"format": 1, "kind": "pid", ')
    swarmeng_cli(*words)
    assert {"earlier/1/pid_controller.c", "earlier/1/pid_controller.h"} <= set(content())
    assert not list(Path("out").glob("pid_controller.*"))


@pytest.mark.parametrize("name", ["cascade", "wood-berry"])
def test_the_code_of_several_loops_is_known_without_its_result(tmp_path, name):
    code = {file: text for file, text in stored(name)._exports().items() if file.endswith((".c", ".h"))}
    write_atomically({tmp_path / file: text for file, text in code.items()})
    stored("cubic").save(tmp_path)
    assert code
    assert set(content(tmp_path / "earlier" / "1")) == set(code)


def test_the_user_s_own_controller_stays(swarmeng_cli):
    write_atomically({Path("out/pid_controller.h"): "mine", Path("out/pid_controller.c"): "mine"})
    Path("out/roll_controller.h").write_text(stored("pid")._exports()["pid_controller.h"], "utf-8")
    swarmeng_cli(*SQUARE)
    assert "earlier" not in content()


def test_what_report_wrote_is_known_to_the_next_run(swarmeng_cli):
    swarmeng_cli("report", STORED / "pid.json", "--out", "out")
    swarmeng_cli(*SQUARE)
    assert {name for name in content() if "/" not in name} == {
        "result.json",
        "report.html",
        "roots.csv",
        "earlier",
    }


def test_report_keeps_another_result_that_is_in_the_folder(swarmeng_cli):
    other = (STORED / "minimize-spring.json").read_bytes()
    write_atomically({Path("out/result.json"): other, Path("out/a.json"): stored("cubic").to_json()})
    for _ in range(2):
        swarmeng_cli("report", "out/a.json")
    assert content("out/earlier") == {"1": None, "1/result.json": other}


def test_the_files_are_written_though_the_pipe_is_closed(swarmeng_cli, monkeypatch):
    def closed(*_, **__):
        raise SystemExit(1)  # as rich does with a broken pipe

    swarmeng_cli(*SQUARE)
    earlier = content()["roots.csv"]
    monkeypatch.setattr("swarmeng.cli.execute.print_summary", closed)
    swarmeng_cli(*CUBE)
    assert content()["roots.csv"] != earlier


def test_an_export_that_a_refused_scenario_reads_stays(swarmeng_cli):
    swarmeng_cli(*SQUARE)
    Path("a.toml").write_text('kind = "pid"\nplant.step_test = "out/roots.csv"\nnot TOML')
    assert swarmeng_cli("run", "a.toml", "--out", "out")[0] == 2
    assert Path("out/roots.csv").exists()


def test_the_user_s_index_is_not_overwritten(swarmeng_cli):
    write_atomically({Path("out/index.html"): "mine", Path("cases/a.toml"): "not TOML"})
    for _ in range(2):
        swarmeng_cli("run", "cases", "--out", "out")
    assert content("out/earlier") == {"1": None, "1/index.html": b"mine"}
