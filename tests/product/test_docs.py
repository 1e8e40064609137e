"""The examples in the docs run, and their links lead somewhere."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import swarmeng
from swarmeng import examples
from swarmeng.registry import KINDS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GUIDES = sorted((ROOT / "docs" / "guides").glob("*.md"))  # test_guides.py runs their commands
each_page = pytest.mark.parametrize(
    "page", PAGES + GUIDES, ids=lambda page: page.relative_to(ROOT).as_posix()
)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def pages_with(language, holding=""):
    found = [page for page in PAGES if any(holding in block for block in blocks(page, language))]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pytest.fixture
def among_examples(tmp_path, monkeypatch):
    shutil.copytree(examples.FOLDER, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pages_with("python")
def test_python_examples_run(page, among_examples):
    Path("example.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    names = runpy.run_path("example.py", run_name="example")
    assert all(value.passed for value in names.values() if isinstance(value, swarmeng.Result))


@pages_with("toml", "kind =")
def test_scenarios_pass(page, among_examples, unconvincing_rows):
    for text in blocks(page, "toml"):
        if re.search("^kind =", text, re.M):
            Path("example.toml").write_text(text, encoding="utf-8")
            result = swarmeng.run("example.toml")
            assert result.passed, text
            assert unconvincing_rows(result.checks) == []


def test_the_readme_s_commands_take_every_kind_to_a_pdf(swarmeng_cli):
    lines = [line for block in blocks(PAGES[0], "sh") for line in block.splitlines()]
    for words in (shlex.split(line, comments=True) for line in lines):
        if words[:1] == ["swarmeng"] and words[1] != "serve":
            assert swarmeng_cli(*words[1:])[0] == 0, words
    kinds = {swarmeng.load_result(pdf.with_name("result.json")).kind for pdf in Path().rglob("report.pdf")}
    assert kinds == set(KINDS)


def without_blocks(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)


def links(page):
    """The file and the anchor of each link or image that is not on the web."""
    prose = re.sub(r"`[^`\n]*`", "", without_blocks(page))
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose)
    return [((page.parent / (file or page.name)).resolve(), anchor) for file, anchor in found]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", without_blocks(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere_in_the_repository(page):
    for file, anchor in links(page):
        assert file.exists() and file.is_relative_to(ROOT.resolve()), file
        assert not anchor or anchor in anchors(file), (file, anchor)


def test_the_guides_show_every_picture_and_they_stay_small():
    pictures = {file.resolve() for file in (ROOT / "docs" / "guides" / "images").iterdir()}
    assert pictures <= {file for guide in GUIDES for file, _ in links(guide)}
    assert sum(file.stat().st_size for file in pictures) < 1_000_000
