"""The helper process, which only a command in a process of its own has."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import numba
import pytest
from astropy import units

import swarmeng
from swarmeng import first_run, overlap
from swarmeng.cli.progress import progress_display
from swarmeng.inputs import quantities
from swarmeng.kernel_cache import NEWEST_TESTED_NUMBA
from swarmeng.registry import find_kind
from swarmeng.session import Update

SCENARIOS = Path(__file__).parents[2] / "scenarios"
COMMAND = """
import json, multiprocessing, sys
from swarmeng.cli import main
try:
    main()
finally:
    assert not multiprocessing.active_children()
    print(json.dumps(list(sys.modules)))
"""
HELPED = """
import os, signal, sys, warnings
from swarmeng import overlap

command = os.getpid()

class Unreadable:
    def __reduce__(self):
        return int, ("this fails to unpickle",)

@overlap.in_helper
def where(trouble="pass"):
    if os.getpid() != command:
        if trouble == "unreadable":
            return Unreadable()
        exec(trouble)
    return "command" if os.getpid() == command else "helper"

with overlap.allowed():
    overlap.start_helper(for_checks=["json", "no_such_module"], for_figures=[])
    print(where(), *map(where, sys.argv[1:]))
print(where())
"""

needs_helper = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs Linux and two cores"
)


def python(code, *arguments, folder):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True, timeout=300)


@needs_helper
@pytest.mark.parametrize(
    ("name", "unwanted"),
    [
        ("cubic", {"scipy", "numba"}),
        ("hohmann", {"astropy", "scipy.stats", "numba.np.polynomial.polynomial_core"}),
        ("spheres", {"astropy", "scipy.stats", "numba.np.polynomial.polynomial_core"}),
        ("pid", {"astropy", "scipy.stats", "scipy.signal", "numba.np.polynomial.polynomial_core"}),
    ],
)
def test_a_helped_command_imports_little_and_writes_what_python_would(tmp_path, name, unwanted):
    scenario = SCENARIOS / f"{name}.toml"
    alone = swarmeng.run(scenario)  # this fills the kernels' cache too
    finished = python(COMMAND, "run", scenario, "--out", "helped", folder=tmp_path)
    modules = set(json.loads(finished.stdout.splitlines()[-1]))
    if numba.version_info.short > NEWEST_TESTED_NUMBA:  # its compiler is loaded
        modules = {module for module in modules if not module.startswith("numba.")}
    assert "swarmeng.pid.solve_loops" not in modules
    assert not modules & {"control", "matplotlib", "typst", "rich.progress", *unwanted}

    helped = swarmeng.load_result(tmp_path / "helped" / "result.json")
    expected, found = ({**result.to_dict(), "run": None} for result in (alone, helped))
    assert found == expected
    if name == "hohmann":
        helped.save(tmp_path / "alone")
        assert (tmp_path / "alone/report.html").read_bytes() == (tmp_path / "helped/report.html").read_bytes()


@needs_helper
def test_what_goes_wrong_in_the_helper_is_done_again_by_the_command(tmp_path):
    troubles = {
        "os.kill(os.getpid(), signal.SIGINT)": "helper",
        "1 / 0": "command",
        "warnings.warn('only the command may speak')": "command",
        "unreadable": "command",
        "pass": "helper",
        "os._exit(1)": "command",
        "'the helper is gone'": "command",
    }
    finished = python(HELPED, *troubles, folder=tmp_path)
    assert finished.stdout.split() == ["helper", *troubles.values(), "command"]
    assert finished.stderr == ""


def test_a_signal_of_python_control_is_not_sent_back(monkeypatch):
    from control import NamedSignal

    monkeypatch.setattr(sys, "stdout", io.StringIO())
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    assert overlap._reply(list, [1.0]) != overlap._FAILED
    assert overlap._reply(lambda: {"y": NamedSignal([1.0])}) == overlap._FAILED


def test_the_conversions_that_spare_loading_astropy_are_its_own():
    for (given, wanted), factor in quantities._COMMON_FACTORS.items():
        assert factor == units.Unit(given).to(wanted), given


def test_python_calls_start_no_process(monkeypatch, tmp_path):
    monkeypatch.setattr(overlap, "_fork", lambda *_, **__: pytest.fail("forked"))
    swarmeng.run(SCENARIOS / "cubic.toml").save(tmp_path)
    assert (tmp_path / "report.html").is_file()


@pytest.mark.parametrize(
    ("name", "module", "kernel"),
    [
        ("pid", "swarmeng.pid.search.kernels.step_response", "_run"),
        ("spheres", "swarmeng.positioning.search.kernels.separation", "protection_levels"),
    ],
)
def test_the_kernels_compiled_ahead_are_those_that_a_run_needs(name, module, kernel):
    result = swarmeng.run(SCENARIOS / f"{name}.toml")
    with first_run.listening(lambda _, module: pytest.fail(f"compiled in {module}")):
        needed = list(resolve_name(f"{module}:{kernel}").signatures)
        resolve_name(find_kind(result.kind).precompile)()
    assert resolve_name(f"{module}:{kernel}").signatures == needed


def test_compiling_is_announced_at_once_and_once(capsys):
    with progress_display() as show:
        for _ in range(2):
            show(Update(first_run.COMPILING, 0, 0))
        show(Update("Checking the fixes", 1, 1))
    assert capsys.readouterr().err == f"note: {first_run.COMPILING}.\n"
