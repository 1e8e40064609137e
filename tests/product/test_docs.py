"""The examples in the docs run, and their links lead somewhere."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import swarmeng
from swarmeng import examples

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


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
def test_scenarios_pass(page, among_examples):
    for text in blocks(page, "toml"):
        if re.search("^kind =", text, re.M):
            Path("example.toml").write_text(text, encoding="utf-8")
            assert swarmeng.run("example.toml").passed, text


def test_the_readme_s_commands_take_every_domain_to_a_pdf(swarmeng_cli):
    lines = [line for block in blocks(PAGES[0], "sh") for line in block.splitlines()]
    for words in (shlex.split(line, comments=True) for line in lines):
        if words[:1] == ["swarmeng"] and words[1] != "serve":
            assert swarmeng_cli(*words[1:])[0] == 0, words
    kinds = {swarmeng.load_result(pdf.with_name("result.json")).kind for pdf in Path().rglob("report.pdf")}
    assert kinds == {"pid", "transfer", "position", "roots", "minimize"}


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
