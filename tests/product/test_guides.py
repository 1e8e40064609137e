"""The walk-throughs' commands run, and give the output, figures, files and pictures that the text quotes."""

import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import swarmeng

pytestmark = pytest.mark.usefixtures("no_drawing")

walkthroughs = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[2] / "docs" / "walkthroughs.py")))

NUMBER = r"(-?\d+(?:\.\d+)?)"
SEARCH_TOLERANCE = 0.01  # relative; another machine's rounding leads a search to slightly other gains
ORBIT_TOLERANCE = 1e-4  # relative; a validation has no search, and its Δv matters to the last digits


def answer(folder):
    return swarmeng.load_result(Path(folder, "result.json")).answer


# What each guide's numbers in bold stand for, in their order.
FIGURES = {
    "loop-from-a-log": lambda: [
        answer("oven").model.validation,
        *(answer("oven").parameters[name] for name in ("Kp", "Ti", "Ti_min")),
    ],
    "drone-from-its-flight": lambda: [
        answer("roll").model.validation,
        answer("quiet").metrics.iae_load,
        answer("roll").metrics.iae_load,
        answer("quiet").metrics.phase_margin,
    ],
    "plan-validated": lambda: [
        answer("plan").optimum_dv,
        100 * answer("plan").dispersion.within_tolerance,
        answer("plan").dispersion.correction_p95,
        answer("trimmed").total_dv,
    ],
    "rendezvous": lambda: [
        answer("day").min_altitude / 1000,
        answer("day").budget.needed,
        answer("half-day").total_dv,
        answer("half-day").budget.needed,
    ],
    "tag-tracked": lambda: [answer("robot").calibration.offset, answer("robot").calibration.scale],
}


def agrees(quoted, value, tolerance):
    """To the quoted digits, or within the relative tolerance. A whole number gets only its digits."""
    decimals = len(quoted.partition(".")[2])
    allowed = 0.5 * 10.0**-decimals
    if decimals:
        allowed = max(allowed, tolerance * abs(value))
    return abs(float(quoted) - value) <= allowed


def is_quoted_from(line, output, tolerance):
    """Whether the output has these words and numbers, however it is wrapped. "..." stands for any text."""
    pieces = re.split(NUMBER, " ".join(line.split()))
    words = [re.escape(piece).replace(re.escape(" ... "), " ?.*? ") for piece in pieces[::2]]
    # A lookahead finds overlapping matches too.
    matches = re.finditer(rf"(?<![\d.-])(?={NUMBER.join(words)})", " ".join(output.split()))
    return any(
        all(agrees(*pair, tolerance) for pair in zip(pieces[1::2], map(float, match.groups()), strict=True))
        for match in matches
    )


@pytest.mark.parametrize(
    ("line", "quoted"),
    [
        ("Kp = 0.885 ... Ms 1.40", True),
        ("Kp = 0.92", False),
        ("Ki = 0.885", False),
        ("Ms 2", False),
        ("300 rows", False),
    ],
)
def test_a_misquotation_is_noticed(line, quoted):
    assert is_quoted_from(line, "1300 rows: Kp =\n 0.8854, with Ms 1.4", SEARCH_TOLERANCE) == quoted


@pytest.mark.parametrize("guide", walkthroughs.GUIDES, ids=lambda guide: guide.stem)
def test_a_guide_tells_what_its_commands_give(guide, swarmeng_cli):
    tolerance = ORBIT_TOLERANCE if guide.stem == "plan-validated" else SEARCH_TOLERANCE
    output = ""
    for language, lines in walkthroughs.blocks(guide):
        for line in lines:
            if language == "sh":
                arguments, expected = walkthroughs.command(line)
                code, output, errors = swarmeng_cli(*arguments)
                assert code == expected, f"{line}\n{output}{errors}"
            else:
                assert is_quoted_from(line, output, tolerance), f"'{line}' is not in:\n{output}"

    text = guide.read_text(encoding="utf-8")
    for quoted, value in zip(re.findall(rf"\*\*{NUMBER}", text), FIGURES[guide.stem](), strict=True):
        assert agrees(quoted, value, tolerance), (quoted, value)
    assert [file for file in re.findall(r"`([\w-]+/[\w.]+)`", text) if not Path(file).exists()] == []
    assert len(list(walkthroughs.pictures(guide))) == text.count("![") >= 2
