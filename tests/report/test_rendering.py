import csv
import io
import math
import shutil
import subprocess
from html.parser import HTMLParser

import matplotlib
import pytest
from markdown_it import MarkdownIt

from swarmeng.report.blocks import (
    Bullets,
    CheckRow,
    Checks,
    Code,
    Document,
    Facts,
    Figure,
    Section,
    Table,
    Text,
)
from swarmeng.report.export import csv_text
from swarmeng.report.figures import render_svg
from swarmeng.report.html import render_html
from swarmeng.report.markdown import render_markdown
from swarmeng.report.numbers import duration, fixed, number
from swarmeng.report.pdf import render_pdf
from swarmeng.report.terminal import render_text

AWKWARD = '<i>[red]#x*a*_b_|$\\q$`&"'


def draw(canvas):
    axes = canvas.subplots()
    axes.semilogy([1, 1e-8], label=AWKWARD)
    axes.set_xticks([0], [AWKWARD])
    axes.legend()


FIGURE = Figure(AWKWARD, draw, AWKWARD)
BLOCKS = [
    Text(AWKWARD),
    Bullets([AWKWARD]),
    Facts(AWKWARD, [(AWKWARD, AWKWARD)]),
    Table(AWKWARD, [AWKWARD], [[AWKWARD]], AWKWARD),
    Code(AWKWARD, AWKWARD),
    Checks([CheckRow(AWKWARD, "source", "1", "2", passed=False)]),
    FIGURE,
]
DOCUMENT = Document(AWKWARD, False, AWKWARD, AWKWARD, [Section(AWKWARD, BLOCKS, in_summary=True)], "foot")
PLACES = 18  # at which a reader of a full report sees the text


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.text, self.tags, self.links = "", set(), []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_html_shows_text_as_text_and_needs_nothing_else():
    page = Page(render_html(DOCUMENT).partition("</head>")[2])
    assert page.text.count(AWKWARD) == PLACES
    assert not page.tags & {"i", "script", "link"}
    assert [link.partition(",")[0] for link in page.links] == ["data:image/svg+xml;base64"]


def test_markdown_shows_text_as_text():
    files = render_markdown(DOCUMENT)
    page = Page(MarkdownIt().enable("table").render(files["report.md"].decode()))
    assert page.text.count(AWKWARD) == PLACES
    assert page.links == ["figure-1.svg"]
    assert b"<svg" in files["figure-1.svg"]


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="reading a PDF needs poppler's pdftotext")
def test_pdf_shows_text_as_text_on_numbered_pages_with_vector_figures():
    pdf = render_pdf(DOCUMENT)
    text = subprocess.run(["pdftotext", "-raw", "-", "-"], input=pdf, capture_output=True, check=True).stdout
    assert "".join(text.decode().split()).count(AWKWARD) == PLACES
    assert b"Page 1 of" in text
    assert b"/Subtype/Image" not in pdf.replace(b" ", b"")


def test_terminal_shows_text_as_text():
    assert render_text(DOCUMENT).count(AWKWARD) == PLACES - 2  # it has no figure
    assert render_text(Document("\x1b[2Jgone", True, "", "", [], "")).startswith("\\x1b[2Jgone")


def test_plots_use_no_mathtext_and_leave_the_user_s_settings_alone():
    before = dict(matplotlib.rcParams)
    svg = render_svg(FIGURE).decode()
    assert "10⁻⁸" in svg
    assert "mathdefault" not in svg
    assert dict(matplotlib.rcParams) == before


def test_csv_defuses_formulas_and_keeps_numbers():
    text = csv_text(["=name"], [["=1+1", "@a", "-2+3", "a,b", "-3", -1.5, math.nan]])
    assert list(csv.reader(io.StringIO(text))) == [
        ["'=name"],
        ["'=1+1", "'@a", "'-2+3", "a,b", "-3", "-1.5", ""],
    ]


def test_numbers():
    shown = [number(42164.3, "km"), number(1.23456e-7), number(-0.0), number(28.5, "°"), number(math.inf)]
    assert shown == ["42164 km", "1.235e-7", "0", "28.5°", "n/a"]
    assert fixed(-1e-9) == "0.000"
    assert [duration(0.08), duration(90), duration(18990)] == ["80 ms", "90 s", "5.275 h"]
