"""The tuner's routes, and its sliders in real Chromium."""

import httpx
import pytest
from playwright.sync_api import expect

PATIENCE_MS = 180_000  # a first run compiles its kernels
AXES = """() => [...document.querySelectorAll("#tuner .js-plotly-plot")].map(({ layout }) =>
  [layout.xaxis.range, layout.yaxis.range, layout.yaxis2.range])"""
SHOWN = "import('/static/bench.js').then(({ bench }) => bench.shown.id)"


def figure(page, name):
    return page.locator(f"#tuner tr[data-figure={name}] td").first


def settle(page):
    expect(page.locator("#tuner")).to_have_attribute("aria-busy", "false", timeout=PATIENCE_MS)


def verdict(page):
    """Once the design on show has been checked."""
    expect(page.locator(".tuner-flag")).to_be_hidden(timeout=PATIENCE_MS)
    settle(page)
    return page.locator("#status").get_attribute("data-state")


def test_a_design_is_moved_checked_pinned_and_retuned(page, address):
    page.goto("/pid")
    page.get_by_role("button", name="Run", exact=True).click()
    settle(page)
    assert verdict(page) == "pass"
    axes = page.evaluate(AXES)
    design = page.locator("#tuner .scatterlayer").first.locator(".js-line").last
    tuned_curve = design.get_attribute("d")
    kp = page.get_by_role("slider", name="Proportional gain")

    margins = page.locator("#tuner .textpoint", has_text="M ")
    curves = page.get_by_role("list", name="Curves").get_by_role("listitem")
    expect(margins).to_have_count(2)
    expect(curves).to_have_text(["Tuned"])

    kp.fill("9.5")
    expect(page.locator(".tuner-bar")).to_contain_text("Unchecked The loop is unstable.")
    expect(page.locator("#status")).to_contain_text("UNCHECKED")
    assert design.get_attribute("d") != tuned_curve
    assert page.evaluate(AXES) == axes
    expect(margins).to_have_count(0)  # an unstable loop has none
    expect(curves).to_have_text(["Moved", "Tuned"])
    page.get_by_role("button", name="Reset", exact=True).click()
    assert verdict(page) == "pass"
    assert design.get_attribute("d") == tuned_curve

    page.get_by_role("spinbutton", name="Proportional gain").fill("5")
    expect(kp).to_have_value("5")
    expect(figure(page, "ms")).to_contain_text("✗")
    settle(page)
    live_ms = float(figure(page, "ms").inner_text().removeprefix("✗"))
    page.reload()
    expect(kp).to_have_value("5")
    expect(page.locator("#status")).to_contain_text("UNCHECKED")
    settle(page)

    page.get_by_role("button", name="Check and pin").click()
    assert verdict(page) == "fail"
    run = page.evaluate(SHOWN)
    answer = page.request.get(f"/api/runs/{run}/result.json").json()["answer"]
    assert (answer["kp"], answer["metrics"]["ms"]) == (5, pytest.approx(live_ms, abs=1e-3))

    page.get_by_role("slider", name="Robustness").fill("1.3")
    assert verdict(page) == "pass"
    expect(figure(page, "ms")).to_have_text("1.3")
    expect(curves).to_have_count(2)
    with page.expect_download():
        page.locator("#tuner").get_by_role("button", name="Download plot").first.press("Enter")

    # The curves of the run before must not stand under this one's verdict, even if its own never come.
    page.route("**/tuner/view", lambda route: route.abort())
    page.locator("#history .show").last.click()
    expect(page.locator(".tuner-fault")).to_be_visible()
    for part in (".tuner-canvas", ".tuner-figures"):
        expect(page.locator(part).first).to_have_css("opacity", "0")

    page.set_viewport_size({"width": 375, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 375")

    refusals = [
        (400, {"gains": {"kp": 0, "ki": 0, "kd": 0}}),
        (400, {"gains": {"kp": 1e300}}),
        (400, {"gains": {f"k{n}": 1 for n in range(99)}}),
        (400, {"frame": {"setpoint": -1, "load": 1, "lowest": 1, "highest": 2}}),
        (400, {"folder": "elsewhere"}),
        (200, {"frame": {"setpoint": 1e29, "load": 1e-29, "lowest": 1e20, "highest": 1e-20}}),
    ]
    for status, body in refusals:
        reply = httpx.post(f"{address}/ui/runs/{run}/tuner/view", json=body)
        assert reply.status_code == status, reply.text
        assert "swarmeng-" not in reply.text  # the runs' folder


@pytest.mark.parametrize(
    ("method", "route", "body"),
    [
        ("POST", "/ui/tuner/warm", {}),
        ("GET", "/ui/runs/gone/tuner", None),
        ("POST", "/ui/runs/gone/tuner/view", {}),
        ("POST", "/ui/runs/gone/tuner/gains", {"ms": 2}),
    ],
)
def test_the_guards_cover_the_routes(address, method, route, body):
    for headers in ({"Origin": "http://example.test"}, {"Host": "example.test"}):
        assert httpx.request(method, address + route, json=body, headers=headers).status_code == 403
    if "gone" in route:
        assert httpx.request(method, address + route, json=body).status_code == 404
