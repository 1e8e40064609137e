"""The charts' routes, and the charts in real Chromium."""

import math
import re

import httpx
import pytest
from playwright.sync_api import expect

PATIENCE_MS = 180_000  # a first run compiles its kernels
SHOWN = "import('/static/bench.js').then(({ bench }) => bench.shown.id)"
MARS = {"from.planet": "earth", "to.planet": "mars", "window.depart": "2020-06-01 to 2020-09-30"}
RUN_AS = """async (scenario) => {
  const { bench } = await import("/static/bench.js");
  const cleared = { body: null, from: null, to: null, limits: null, spacecraft: null };
  await bench.runVariant({ ...cleared, ...scenario }, "Mars");
}"""


def run_a_transfer(page):
    page.goto("/transfer")
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator("#charts")).to_have_attribute("aria-busy", "false", timeout=PATIENCE_MS)


def test_the_orbits_come_first_in_3d(webgl_page):
    run_a_transfer(webgl_page)
    picture = webgl_page.get_by_role("group", name="Orbits in 3D")
    expect(picture.locator(".gl-container canvas")).to_be_in_viewport()
    expect(picture.locator(".no-webgl")).to_have_count(0)
    with webgl_page.expect_download(timeout=PATIENCE_MS) as saved:
        picture.get_by_role("button", name="Download plot").press("Enter")
    assert "Burns" in saved.value.path().read_text()


def test_without_webgl_the_orbits_are_flat_and_a_porkchop_is_clicked(page, address):
    run_a_transfer(page)
    expect(page.locator("#charts-main .scatterlayer").first).to_be_in_viewport()
    expect(page.locator("#charts")).not_to_contain_text("3D")

    page.evaluate(RUN_AS, MARS)
    chooser = page.get_by_role("group", name="Choose a point")
    porkchop = page.get_by_role("group", name="Porkchop plot")
    panel = porkchop.locator(".nsewdrag").first
    page.locator("#charts-panel").scroll_into_view_if_needed()
    expect(chooser).to_contain_text("Click the plot")
    spot = {"x": 200, "y": 200}
    held = []
    page.route("**/variants", lambda route: held.append(route))
    panel.dblclick(force=True)  # which only undoes a zoom
    # The page's timers fire in order, so a click's own has had its turn by the end of this one.
    page.evaluate("new Promise((resolve) => setTimeout(resolve, 500))")
    expect(chooser).not_to_contain_text("Chosen")
    assert held == []
    panel.hover(force=True, position=spot)
    expect(porkchop.locator(".hovertext")).to_contain_text(re.compile(r"C3: [\d.]+ km²/s²"))
    hovered = porkchop.locator(".hovertext").text_content()
    with page.expect_request("**/variants"):
        panel.click(force=True, position=spot)
    expect(chooser).to_contain_text("Not checked yet")
    while not held:
        page.wait_for_timeout(20)
    held[0].continue_()
    page.unroute("**/variants")
    expect(chooser).to_contain_text("passed its checks", timeout=PATIENCE_MS)
    run = page.evaluate(SHOWN)
    voyage = httpx.get(f"{address}/api/runs/{run}/result.json").json()["answer"]["planets"]
    assert f"Departure: {voyage['departure'][:16].replace('T', ' ')}" in hovered
    assert f"Arrival: {voyage['arrival'][:16].replace('T', ' ')}" in hovered
    assert voyage["c3"] / 1e6 == pytest.approx(float(re.search(r"C3: ([\d.]+)", hovered)[1]), rel=2e-3)
    declination = float(re.search(r"declination: (\S+)°", hovered)[1].replace("−", "-"))
    assert math.degrees(voyage["declination"]) == pytest.approx(declination, abs=0.1)

    # That run has no porkchop of its own. The first one is still there, for the keyboard too.
    page.reload()
    page.locator("#charts-panel").scroll_into_view_if_needed()
    expect(chooser).to_contain_text("passed its checks", timeout=PATIENCE_MS)
    page.set_viewport_size({"width": 375, "height": 700})
    chooser.get_by_label("Departure").select_option("2020-06-01 00:00")
    chooser.get_by_role("button", name="Solve this point").press("Enter")
    expect(chooser).to_contain_text(re.compile("Chosen: 2020-06-01 00:00 .* on show"), timeout=PATIENCE_MS)
    upper, lower = (each.bounding_box() for each in porkchop.locator(".nsewdrag").all()[:2])
    assert upper["y"] + upper["height"] < lower["y"]
    assert page.evaluate("document.documentElement.scrollWidth") <= 375

    charts = f"{address}/ui/runs/{run}/charts"
    assert [httpx.get(f"{charts}/{end}").status_code for end in ("0", "99", "-1", "x")] == [
        200,
        404,
        404,
        400,
    ]
    assert httpx.get(charts, headers={"Origin": "http://example.org"}).status_code == 403


def test_the_routes_refuse_what_they_do_not_know_and_plotly_is_sent_once(address):
    assert httpx.get(f"{address}/ui/runs/none/charts").status_code == 404
    assert httpx.post(f"{address}/ui/charts/warm/os").status_code == 404
    assert httpx.post(f"{address}/ui/charts/warm/pid", headers={"Host": "example.org"}).status_code == 403
    tag = httpx.get(f"{address}/ui/plotly.min.js").headers["ETag"]
    again = httpx.get(f"{address}/ui/plotly.min.js", headers={"If-None-Match": tag})
    assert (again.status_code, again.content) == (304, b"")
