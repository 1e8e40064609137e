"""Pinned runs side by side, in real Chromium, and the guards of the routes behind that."""

import httpx
import pytest
from playwright.sync_api import expect

PATIENCE_MS = 180_000  # a first run compiles its kernels
UNKNOWN = {"id": "none", "label": ""}


def solve(page, equation):
    page.get_by_label("Equations").first.fill(equation)
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator("#status")).to_have_attribute("data-state", "pass", timeout=PATIENCE_MS)


def test_a_pinned_run_is_compared_with_the_next(page, tmp_path):
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto("/roots")
    solve(page, "x^2 = 4")
    page.locator("#pin").click()
    comparison = page.get_by_role("region", name="Comparison")
    expect(comparison).to_contain_text("run it again")

    solve(page, "x^2 = 9")
    cells = comparison.get_by_role("row", name="Root 2: x").get_by_role("cell")
    expect(cells).to_have_text(["2", "3", "+1"], timeout=PATIENCE_MS)
    expect(comparison.get_by_role("row", name="equations")).to_contain_text("x^2 = 9")
    expect(comparison).to_have_attribute("aria-busy", "false", timeout=PATIENCE_MS)
    traces = comparison.get_by_role("group", name="Overlaid: Roots").evaluate(
        "plot => plot.data.map(trace => trace.x)"
    )
    assert [-2, 2] in traces
    assert [-3, 3] in traces
    assert page.evaluate("document.documentElement.scrollWidth") <= 375

    with page.expect_download(timeout=PATIENCE_MS) as pending:
        comparison.get_by_role("button", name="Download the comparison as a PDF").click()
    pending.value.save_as(tmp_path / "comparison.pdf")
    assert (tmp_path / "comparison.pdf").read_bytes().startswith(b"%PDF")

    comparison.get_by_role("button", name="Remove A from the comparison").click()
    expect(comparison).to_be_hidden()


@pytest.mark.parametrize("route", ["/ui/comparison", "/ui/comparison.pdf"])
def test_the_routes_are_guarded(address, route):
    def status(runs, **headers):
        return httpx.post(address + route, json={"runs": runs}, headers=headers, trust_env=False).status_code

    assert status([UNKNOWN] * 2) == 404
    assert status([UNKNOWN]) == status([UNKNOWN] * 17) == 400
    assert status([{**UNKNOWN, "label": "x" * 201}] * 2) == 400
    assert status([{**UNKNOWN, "folder": "x"}] * 2) == 400
    assert status([UNKNOWN] * 2, Origin="http://example.test") == 403
    assert status([UNKNOWN] * 2, Host="example.test") == 403
