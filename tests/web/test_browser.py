"""Every page, in real Chromium."""

import json
import zipfile

import pytest
from playwright.sync_api import expect

import swarmeng
from swarmeng.web.forms import FORMS

PATIENCE_MS = 180_000  # a first run compiles its kernels
SLOW = {("cascade", "Step tests"), ("multiloop", "Step test")}  # many fits; test_preview.py reads their logs


def finish(page):
    page.locator("#status[data-state]:not([data-state=running])").wait_for(timeout=PATIENCE_MS)
    return page.locator("#status").get_attribute("data-state")


def run(page):
    page.get_by_role("button", name="Run").click()
    return finish(page)


def download(page, label, folder):
    with page.expect_download() as pending:
        page.get_by_role("link", name=label).click()
    path = folder / pending.value.suggested_filename
    pending.value.save_as(path)
    return path


def options_of(kind):
    return [group.title for group in FORMS[kind].groups if group.switch] or [None]


def other_options(kind):
    return [option for option in options_of(kind)[1:] if (kind, option) not in SLOW]


def run_example(page, option):
    if option:
        page.get_by_role("radio", name=option).check()
    assert run(page) == "pass", (option, page.locator(".error").all_inner_texts())


@pytest.mark.parametrize("kind", FORMS)
def test_each_kind_goes_from_its_form_to_a_pdf(whole_page, tmp_path, kind):
    page = whole_page
    page.goto("/")
    page.get_by_role("navigation").get_by_role("link", name=FORMS[kind].title).click()
    run_example(page, options_of(kind)[0])
    expect(page.frame_locator("#report").locator(".verdict")).to_contain_text("PASS", timeout=PATIENCE_MS)
    assert download(page, "Report (PDF)", tmp_path).read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("kind", [kind for kind in FORMS if other_options(kind)])
def test_the_other_examples_of_a_form_pass(page, kind):
    """tests/report/test_pages.py takes their like to a PDF."""
    page.goto(f"/{kind}")
    for option in other_options(kind):
        run_example(page, option)


def test_an_upload_is_solved_and_its_scenario_reproduces_it(page, tmp_path):
    (tmp_path / "a.csv").write_text("id;x;y\nA;0;0\nB;6;0\nC;0;8\nD;6;8\n", encoding="utf-16")
    (tmp_path / "r.csv").write_text("anchor,range\nA,5\nB,5\nC,5\nD,5\n")
    page.goto("/position")
    page.get_by_label("Anchors", exact=True).set_input_files(tmp_path / "a.csv")
    page.get_by_label("Measurements", exact=True).set_input_files(tmp_path / "r.csv")
    assert run(page) == "pass"
    answer = json.loads(download(page, "Result (JSON)", tmp_path).read_text())["answer"]
    assert answer["fixes"][0]["position"] == pytest.approx([3, 4])
    with zipfile.ZipFile(download(page, "Scenario with its data", tmp_path)) as archive:
        archive.extractall(tmp_path / "again")
    assert swarmeng.run(tmp_path / "again" / "scenario.toml").to_dict()["answer"] == answer


@pytest.mark.parametrize(
    ("kind", "label", "typed", "said"),
    [
        ("pid", "G(s)", "1/(s+1", "column"),
        ("transfer", "From altitude", "300 kg", "wrong unit"),
        ("roots", "Equations", "x^^2", "column"),
        ("minimize", "Swarm size", "<b>many</b>", "<b>many</b>"),
        ("minimize", "Bounds", "x from 0", "cannot read"),
    ],
)
def test_an_error_stands_beside_its_field(page, kind, label, typed, said):
    page.goto(f"/{kind}")
    field = page.get_by_label(label, exact=True)
    field.fill(typed)
    assert run(page) == "invalid"
    expect(field).to_be_focused()
    expect(page.locator(f"#{field.get_attribute('id')}-error")).to_contain_text(said)


def test_a_bad_upload_is_blamed_on_its_field(page, tmp_path):
    (tmp_path / "a.csv").write_text("id,x,y\nA,0,0\nB,six,0\nC,0,8\n")
    page.goto("/position")
    field = page.get_by_label("Anchors", exact=True)
    field.set_input_files(tmp_path / "a.csv")
    assert run(page) == "invalid"
    expect(page.locator(f"#{field.get_attribute('id')}-error")).to_contain_text("line 3")


def test_a_long_run_shows_progress_and_is_cancelled_by_keyboard(page):
    page.goto("/minimize")
    page.get_by_text("Title and search").first.press("Enter")
    page.get_by_label("Method").select_option("pso")
    page.get_by_label("Iterations").fill("5000000")
    page.get_by_label("Iterations").press("Enter")
    expect(page.get_by_label("Running log")).to_contain_text("iteration    20", timeout=PATIENCE_MS)
    expect(page.locator("#convergence polyline")).to_be_attached()
    cancel = page.get_by_role("button", name="Cancel")
    for _ in range(12):
        page.keyboard.press("Tab")
        if cancel.evaluate("button => button === document.activeElement"):
            break
    page.keyboard.press("Space")
    assert finish(page) == "cancelled"
    expect(page.get_by_role("button", name="Run")).to_be_focused()
