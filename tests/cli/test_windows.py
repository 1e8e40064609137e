"""What differs on Windows, with mocks."""

import io
import json
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer.core

import swarmeng
from swarmeng.report.characters import encodable

pytestmark = pytest.mark.usefixtures("no_drawing")

STORED = Path(__file__).parents[1] / "product" / "format-1"


@pytest.fixture
def pipe(monkeypatch):
    def open_as(encoding):
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding=encoding))
        return sys.stdout

    return open_as


@pytest.mark.parametrize("name", ["transfer", "pid", "spheres"])
def test_a_result_prints_into_a_cp1252_pipe(pipe, name):
    result = swarmeng.load_result(STORED / f"{name}.json")
    stream = pipe("cp1252")
    print(result, [result], flush=True)
    shown = stream.buffer.getvalue().decode("cp1252")
    assert "PASS" in shown
    assert "\\u" not in shown


@pytest.mark.parametrize(
    ("encoding", "spelt"),
    [
        ("utf-8", "Δv ≤ 10⁻⁶ m², 5° 温"),
        ("cp1252", "Deltav <= 10^-6 m², 5° \\u6e29"),
        ("ascii", "Deltav <= 10^-6 m^2, 5 deg \\u6e29"),
    ],
)
def test_only_what_the_stream_lacks_is_spelt_out(pipe, encoding, spelt):
    pipe(encoding)
    assert encodable("Δv ≤ 10⁻⁶ m², 5° 温") == spelt


def test_the_recorded_command_has_the_quotes_of_windows(swarmeng_cli, monkeypatch):
    monkeypatch.setattr("swarmeng.shell.os", SimpleNamespace(name="nt"))
    shown = swarmeng_cli("roots", "x^2-4", "--json", "--no-report", "--out", "my runs\\")[1]
    assert (
        json.loads(shown)["run"]["command"] == r'swarmeng roots "x^2-4" --json --no-report --out "my runs\\"'
    )


def test_a_formula_is_no_pattern_of_file_names(swarmeng_cli, monkeypatch):
    Path("x.docx").touch()
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**{**vars(typer.core.os), "name": "nt"}))
    code, shown, _ = swarmeng_cli("roots", "x*x", "--json", "--no-report")
    assert (code, json.loads(shown)["run"]["given"]["equations"]) == (0, ["x*x"])


def test_run_expands_a_pattern_that_the_shell_did_not(swarmeng_cli):
    for name in ("a.toml", "b.toml"):
        Path(name).write_text('kind = "roots"\nequations = ["x = 1"]\n')
    code, shown, _ = swarmeng_cli("run", "*.toml", "--json", "--no-report")
    assert (code, len(json.loads(shown))) == (0, 2)
