import gc
import math
import os
import re
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The matrices are small, and the tests already run on every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

NUMBER = r"-?\d[\d.]*(?:e-?\d+)?"

# One worker runs the whole of each of these folders, and they start in this order. So a domain's kernels are
# compiled once, before the folders that need them all, and the web tests share a server.
# The other files follow one by one, and even out the workers' ends.
WHOLE_FOLDERS = ("pid", "orbit", "positioning", "web")
LONG_FILES = ("test_docs.py", "test_guides.py", "test_stored_results.py")


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(items):
    first = [*WHOLE_FOLDERS, *(f"product/{name}" for name in LONG_FILES)]
    places = {}
    for item in items:
        file = item.path.relative_to(Path(__file__).parent)
        group = file.parts[0] if file.parts[0] in WHOLE_FOLDERS else file.as_posix()
        item.add_marker(pytest.mark.xdist_group(group))
        places[item] = first.index(group) if group in first else len(first)
    items.sort(key=places.get)


def pytest_collection_finish():
    """By default, the collector would rescan the libraries' objects all through the run."""
    gc.freeze()


def pytest_addoption(parser):
    parser.addoption(
        "--data", type=Path, help="the folder of measured data that docs/benchmarks.md describes"
    )


@pytest.fixture
def measured_data(request):
    """Gives the folder of a measured set by its name, or skips the test."""
    data = request.config.getoption("--data")

    def folder(name):
        if data is None or not (data / name).is_dir():
            pytest.skip("needs measured data: make test DATA=FOLDER")
        return data / name

    return folder


@pytest.fixture
def swarmeng_cli(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, in an empty folder: gives (exit code, stdout, stderr)."""
    from swarmeng.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["swarmeng", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return call


@pytest.fixture
def no_drawing(monkeypatch):
    """Blank figures in saved reports, for a test that looks at none. Drawing takes longer than most runs."""
    blank = b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 7 3"/>'
    for module in ("swarmeng.result.saving", "swarmeng.cli.drawing"):
        monkeypatch.setattr(f"{module}.render_svg", lambda figure: blank)


@pytest.fixture(autouse=True, scope="session")
def every_check_has_an_id_of_its_own():
    """Holds for every result that a domain makes in any test."""
    from swarmeng.session import Session

    finish = Session.finish

    def finish_and_inspect(session, result_type, **parts):
        result = finish(session, result_type, **parts)
        if not result_type.__module__.startswith("swarmeng.result"):
            ids = [check.id for check in (*result.checks, *result.not_run)]
            assert all(re.fullmatch(r"[a-z0-9_]+(\.[a-z0-9_]+)*", id) for id in ids), ids
            assert len(set(ids)) == len(ids), ids
        return result

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Session, "finish", finish_and_inspect)
        yield


def reads_as_met(check, row):
    """Whether the row's own figures, as they are printed, show a reader that it is met."""
    if check.relation == "holds" or not math.isfinite(check.value):
        return True
    value = float(re.match(NUMBER, row.value)[0])
    first, *rest = map(float, re.findall(NUMBER, row.requirement))
    if " to " in row.requirement:
        return first <= value <= rest[0]
    if row.requirement.startswith("≤"):
        return value <= first or math.isclose(value, first, rel_tol=0.002)
    if row.requirement.startswith("≥"):
        return value >= first or math.isclose(value, first, rel_tol=0.002, abs_tol=1e-8)
    both_zero = bool(rest) and abs(first) < rest[0]
    return both_zero or math.isclose(value, first, rel_tol=0.02)


@pytest.fixture
def unconvincing_rows():
    """Gives the rows of those checks that pass, and do not look it."""
    from swarmeng.result.check_rows import check_row

    def find(checks):
        return [
            check_row(check) for check in checks if check.passed and not reads_as_met(check, check_row(check))
        ]

    return find
