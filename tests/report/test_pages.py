"""What is on page one, and where the pages break."""

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

import swarmeng
from swarmeng.report.blocks import Bullets, Code, Document, Facts, Figure, Section, Table, Text
from swarmeng.report.html import render_html
from swarmeng.report.markdown import render_markdown
from swarmeng.report.pdf import render_pdf

pytestmark = pytest.mark.skipif(not shutil.which("pdftotext"), reason="reading a PDF needs poppler")

STORED = Path(__file__).parents[1] / "product" / "format-1"
BLOCK = {"project": "Line 4", "author": "R. Okafor", "date": "2026-03-01", "revision": "B"}
# Of the problem, of the answer, and the main figure.
ON_PAGE_ONE = {
    "pid": ["exp(-2*s)/(10*s + 1)", "Phase margin", "Set-point response"],
    "altitude": ["Max thrust", "N/m", "Take-off"],
    "step-test": ["Fitted model", "Settling time", "Set-point response"],
    "px4-flight": ["300 dropped", "MC_ROLLRATE_P", "Set-point response"],
    "cascade": ["Inner plant", "Controllers", "Step in the set point"],
    "wood-berry": ["y2 from u2", "From the error of", "Unit steps in the set points"],
    "transfer": ["inclination 28.5°", "Along-track (m/s)", "Orbits and burns"],
    "orbit-plan": ["Tolerances", "Excess over the optimum", "Orbits and burns"],
    "orbit-mars": ["parking circle", "km²/s²", "Porkchop plot"],
    "rendezvous": ["true anomaly 40", "Total Δv", "Path in the target's frame"],
    "tour": ["Least flyby altitudes", "v∞ in (km/s)", "Trajectory"],
    "position-track": ["[m, assumed]", "Protection level", "The track from above"],
    "position-place": ["Coordinates", "New anchors", "The layout"],
    "spheres": ["Ranges", "95 % region", "The fix from above"],
    "cubic": ["Read as", "Multiplicity", "Roots in the complex plane"],
    "roots-sweep": ["swept", "Roots by value", "Real roots against"],
    "minimize-spring": ["Bounds", "Margin", "The objective through the answer"],
    "study": ["success within", "rosenbrock 4D", "Convergence"],
}
LEAST_LAST_PAGE = 0.3  # of the paper's height, down to the last line of text


def blank(figure):
    """As large as the figure, and far quicker to draw."""
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 7 {figure.height}"/>'.encode()


def squeezed(text):
    return "".join(text.split())


def pages_of(document):
    """The text of each page without its spaces, and how far down the last one it reaches."""
    pdf = render_pdf(document, blank)
    text, boxes = (
        subprocess.run(
            ["pdftotext", mode, "-", "-"], input=pdf, capture_output=True, check=True
        ).stdout.decode()
        for mode in ("-raw", "-bbox")
    )
    depths = [float(depth) / 842 for depth in re.findall(r'yMax="([\d.]+)"', boxes.rpartition("<page ")[2])]
    above_footer = [depth for depth in depths if depth < 0.945]
    return [squeezed(page) for page in text.split("\f")[:-1]], max(above_footer)


def signed(name):
    return swarmeng.load_result(STORED / f"{name}.json")._with_title_block(**BLOCK)


@pytest.mark.parametrize("name", ON_PAGE_ONE)
def test_page_one_holds_what_a_reviewer_signs_for(name):
    result = signed(name)
    document = result._document()
    pages, depth = pages_of(document)
    problem, answer, figure = ON_PAGE_ONE[name]
    in_order = [*BLOCK.values(), "Checked by", problem, document.verdict, answer, f"Figure 1. {figure}"]
    assert re.search(
        ".*".join(re.escape(squeezed(text)) for text in [*in_order, *result.warnings[:1]]), pages[0]
    )
    assert all("Line4·RevisionB" in page for page in pages)
    assert depth > LEAST_LAST_PAGE


def test_what_overflows_page_one_is_continued_where_it_says():
    result = signed("wood-berry")._with_title_block(title="A long title " * 23, project="Project " * 15)
    warnings = [f"Warning {number}: {'look at this. ' * 20}" for number in range(40)]
    checks = [check.model_copy(update={"passed": False}) for check in result.checks]
    failed = result.model_copy(update={"status": "fail", "checks": checks, "warnings": warnings})
    document = failed._document()
    pages, depth = pages_of(document)
    for text in ("y1 from u1", "Failed checks", "From the error of", "Figure 1.", warnings[0]):
        assert squeezed(text) in pages[0]
    pointed = int(re.findall(r"Continuedonpage(\d+)", pages[0])[-1])
    assert "Warnings,continued" in pages[pointed - 1]
    assert all("".join(pages).count(squeezed(warning)) == 1 for warning in warnings)
    assert "".join(pages).count("FAIL") == len(checks) + 1
    assert depth > LEAST_LAST_PAGE


def test_no_length_of_text_pushes_the_rest_off_page_one():
    long = "word " * 3000
    sections = [
        Section("Problem", [Facts("", [("Plant", f"{long} end-a")])], place="problem"),
        Section("Answer", [Text(f"{long} end-b")], place="page one"),
        Section("", [Figure("Main", print, long)], place="page one"),
        Section("Warnings", [Bullets(["gravest", f"{long} end-c"])], place="page one"),
        Section("Scenario", [Code("", f"{long} end-d")]),
    ]
    pages, _ = pages_of(Document("Title", True, "", long, sections, ""))
    assert "Figure1.Main" in pages[0] and "gravest" in pages[0]
    assert all(f"end-{letter}" in "".join(pages) for letter in "abcd")


@pytest.mark.parametrize("rows", range(52, 70, 3))
def test_the_last_page_is_never_nearly_empty_and_no_heading_is_stranded(rows):
    table = Table("", ["Number", "Text"], [[f"row-{row}.", "wide " * 20] for row in range(rows)])
    sections = [Section("First", [table]), Section("Closing", [Text("The end.")])]
    pages, depth = pages_of(Document("Title", True, "", "", sections, ""))
    assert depth > LEAST_LAST_PAGE
    assert "ClosingTheend." in pages[-1]
    assert re.findall(r"row-(\d+)\.", "".join(pages)) == [str(row) for row in range(rows)]


def test_a_paragraph_that_fills_a_page_leaves_none_blank():
    sections = [Section("Long", [Text("word " * 1450)]), Section("Closing", [Text("word " * 200)])]
    pages, _ = pages_of(Document("Title", True, "", "", sections, ""))
    assert len(pages) <= 3 and all("word" in page for page in pages[1:])
    assert "".join(pages).count("word") == 1650


def test_html_and_markdown_open_as_page_one_does():
    document = replace(signed("pid")._document(), title_block=[("Project", "<b>Line</b>")])
    in_order = [
        "&lt;b&gt;Line",
        "Checked by",
        "Problem, as read",
        "PASS",
        "Answer",
        "Figure 1. Set-point",
        "Checks",
    ]
    for text in (
        render_html(document, blank).partition("</style>")[2],
        render_markdown(document, blank)["report.md"].decode(),
    ):
        assert re.search(".*".join(in_order), text, re.S)


def test_reports_with_a_title_block_are_known_as_ours(tmp_path):
    result = signed("cubic")
    result.save(tmp_path, pdf=True, markdown=True)
    result._with_title_block(revision="C").save(tmp_path)
    assert not (tmp_path / "earlier").exists()
    assert "Revision C" in (tmp_path / "report.md").read_text(encoding="utf-8")
