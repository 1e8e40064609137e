"""Nothing is lost: reloads, the history, stale verdicts and the editor, in real Chromium."""

import re

from playwright.sync_api import expect

PATIENCE_MS = 180_000  # a first run compiles its kernels
BENCH = "import('/static/bench.js').then(({{ bench }}) => {})"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def verdict(page, state):
    expect(page.locator("#status")).to_have_attribute("data-state", state, timeout=PATIENCE_MS)


def history(page):
    return page.get_by_role("list", name="History").get_by_role("listitem")


def test_a_form_its_files_and_its_result_survive_a_reload_and_a_zip(page, tmp_path):
    (tmp_path / "my anchors.csv").write_text("id,x,y\nA,0,0\nB,6,0\nC,0,8\nD,6,8\n")
    (tmp_path / "r.csv").write_text("anchor,range\nA,5\nB,5\nC,5\nD,5\n")
    page.goto("/position")
    anchors = page.get_by_label("Anchors", exact=True)
    anchors.set_input_files(tmp_path / "my anchors.csv")
    page.get_by_label("Measurements", exact=True).set_input_files(tmp_path / "r.csv")
    page.get_by_label("Measurement noise").fill("0.1 m")
    press(page, "Run")
    verdict(page, "pass")
    answer = page.locator("#headline").inner_text()

    page.reload()
    verdict(page, "pass")
    assert anchors.evaluate("input => input.files[0].text()").startswith("id,x,y\nA,0,0\nB,6,0")
    expect(page.get_by_label("Measurement noise")).to_have_value("0.1 m")
    with page.expect_download() as pending:
        page.get_by_role("link", name="Scenario with its data").click()
    pending.value.save_as(tmp_path / "scenario.zip")

    press(page, "Load the example")
    verdict(page, "stale")
    press(page, "Undo")
    verdict(page, "pass")

    press(page, "Scenario text")
    text = page.get_by_label("Scenario (TOML)")
    expect(text).to_have_value(re.compile('anchors = "my anchors.csv"'))
    copy = text.input_value()
    text.fill(copy + "\n[limits]\ndopp = 3\n")
    verdict(page, "stale")
    text.fill(copy)
    verdict(page, "pass")
    text.fill(copy + "\n[limits]\ndopp = 3\n")
    press(page, "Run")
    expect(page.locator("#scenario-error")).to_contain_text(f"line {copy.count(chr(10)) + 3}: limits.dopp")
    text.fill(copy + "\n[limits]\ndop = 0.1\n")
    press(page, "Run")
    verdict(page, "fail")

    press(page, "Form")
    expect(page.get_by_label("Measurement noise")).to_have_value("0.1 m")
    press(page, "Scenario text")
    expect(text).to_have_value(re.compile("dop = 0.1"))
    page.get_by_label("Open a scenario or zip").set_input_files(tmp_path / "scenario.zip")
    expect(text).to_have_value(re.compile('anchors = "anchors.csv"'))
    press(page, "Run")
    verdict(page, "pass")
    expect(page.locator("#headline")).to_have_text(answer)
    expect(page.locator("#preview")).to_contain_text("anchors.csv: 4 of 4 rows")
    text.fill(text.input_value().replace("0.1 m", "0.2 m"))
    press(page, "Fill the form from it")
    expect(page.get_by_label("Measurement noise")).to_have_value("0.2 m")
    assert anchors.evaluate("input => input.files[0].name") == "anchors.csv"


def test_the_history_shows_restores_pins_and_solves_again(page):
    page.goto("/roots")
    page.get_by_text("Title and search").first.click()
    page.get_by_label("Revision").fill("1.10")
    equations = page.get_by_label("Equations", exact=True)
    for typed in ("x = 17", "x = 29"):
        equations.fill(typed)
        press(page, "Run")
        verdict(page, "pass")
    history(page).last.get_by_role("button", name="Pin").click()
    page.goto("/")
    page.goto("/roots")
    expect(history(page)).to_have_count(2)
    assert page.evaluate(BENCH.format("bench.pinned.length")) == 1
    history(page).last.get_by_role("button", name="Passed").click()
    verdict(page, "stale")
    history(page).last.get_by_role("button", name="Restore").click()
    verdict(page, "pass")
    expect(equations).to_have_value("x = 17")
    scenario = page.get_by_role("link", name="Scenario file").get_attribute("href")
    assert 'revision = "1.10"' in page.request.get(scenario).text()

    both = "Promise.all([41, 43].map((n) => bench.runVariant({ equations: [`x = ${n}`] }, `At ${n}`)))"
    superseded, variant = page.evaluate(BENCH.format(both))
    assert (superseded, variant["label"]) == (None, "At 43")
    expect(page.locator("#variant")).to_contain_text("differs from the form in Equations: x = 43")
    assert page.evaluate(BENCH.format("bench.runVariant({ seed: -1 }, 'Odd')")) is None
    expect(page.locator("#variant-error")).to_contain_text("Odd was not solved. Random seed: must be")
    page.evaluate(BENCH.format("bench.set('unchecked', true)"))
    verdict(page, "unchecked")
    expect(page.get_by_role("link", name="Report (PDF)")).to_be_hidden()

    page.route("**/ui/runs/states", lambda route: route.fulfill(json={}), times=1)  # as after a restart
    page.reload()
    verdict(page, "lost")
    press(page, "Solve it again")
    expect(page.locator("#variant")).to_contain_text("At 43")


def test_a_run_goes_on_through_a_reload_and_tabs_keep_their_own_forms(page):
    page.goto("/minimize")
    page.get_by_text("Title and search").first.click()
    page.get_by_label("Method").select_option("pso")
    page.get_by_label("Iterations").fill("5000000")
    page.route("**/ui/runs", lambda route: None, times=1)  # the reload comes before the run has its id
    with page.expect_request("**/ui/runs"):
        press(page, "Run")
    page.reload()
    expect(history(page)).to_contain_text("Solving")
    page.reload()
    expect(page.get_by_label("Running log")).to_contain_text("iteration", timeout=PATIENCE_MS)
    press(page, "Cancel")
    verdict(page, "cancelled")

    with page.expect_popup() as opened:
        page.evaluate("window.open('/minimize')")
    other = opened.value
    expect(history(other)).to_contain_text("Stopped")
    other.get_by_label("Iterations").fill("7")
    page.reload()
    verdict(page, "cancelled")
    expect(page.get_by_label("Iterations")).to_have_value("5000000")


def test_the_page_works_where_storage_is_refused(own_page):
    page = own_page
    page.add_init_script("""for (const name of ["localStorage", "sessionStorage", "indexedDB"])
      Object.defineProperty(window, name, { get() { throw new DOMException("", "SecurityError"); } });""")
    page.goto("/roots")
    expect(page.locator("#notice")).to_contain_text("a reload may lose this work")
    press(page, "Run")
    verdict(page, "pass")
    expect(history(page)).to_have_count(1)
