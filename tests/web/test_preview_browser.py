"""An import, in real Chromium."""

import json
import re

import numpy as np
from playwright.sync_api import expect

from swarmeng import examples

PATIENCE_MS = 180_000  # a first run compiles its kernels


def drag(page, start, end):
    """From one share of the plot's width to another."""
    box = page.locator(".preview-shades").first.bounding_box()
    page.mouse.move(box["x"] + start * box["width"], box["y"] + 40)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], box["y"] + 40, steps=2)
    page.mouse.up()


def test_a_log_with_other_columns_is_chosen_cropped_and_run(page, tmp_path):
    oven = np.loadtxt(examples.FOLDER / "step-test-oven.csv", delimiter=",", skiprows=1)
    lines = [f"{7_000_000 + 1000 * t:.0f},{u / 9:.2f},{u},{y},{y / 2}" for t, u, y in oven]
    path = tmp_path / "rig <3>.csv"
    path.write_text("\n".join(["time (ms),Current (A),Heater,Temp top,Temp side", *lines, ""]))
    page.route("**/{tuner,charts}.js", lambda route: route.abort())  # for speed
    page.goto("/pid")
    page.get_by_role("radio", name="Step test").check()
    page.get_by_label("Output column").fill("2")
    page.get_by_label("End", exact=True).fill("10 min")
    page.get_by_label("Log", exact=True).set_input_files(path)
    expect(page.locator("#notice")).to_contain_text("Output column; End")
    preview = page.locator("#preview")
    expect(preview).to_contain_text("cannot tell which column holds the output", timeout=PATIENCE_MS)

    preview.get_by_label("Output", exact=True).select_option("Temp top")
    expect(preview).to_contain_text("300 rows read, none dropped")
    drag(page, 0.75, 0.02)
    expect(preview).to_contain_text("outside start and end")
    start, end = (float(page.get_by_label(key, exact=True).input_value()[:-2]) for key in ("Start", "End"))
    assert (10 < start < 20, 1120 < end < 1140) == (True, True)
    kept = np.count_nonzero((oven[:, 0] >= start) & (oven[:, 0] <= end))
    expect(preview).to_contain_text(f"Kept: {kept} of 300 rows")
    expect(page.locator(".preview-shades > div")).to_have_count(2)

    page.get_by_role("combobox", name="Type").select_option("pi")
    page.locator("[name='optimizer.max_evals']").evaluate("field => field.value = 600")
    page.get_by_role("button", name="Run", exact=True).click()
    link = page.get_by_role("link", name="Result (JSON)")
    link.wait_for(timeout=PATIENCE_MS)
    (reading,) = json.loads(page.request.get(link.get_attribute("href")).text())["reading"]
    assert (reading["name"], reading["rows_read"] - reading["rows_dropped"]) == ("rig <3>.csv", kept)
    assert [reading["roles"][role]["column"] for role in ("input", "output")] == ["Heater", "Temp top"]

    clear = preview.get_by_role("button", name="Clear the crop")
    expect(clear).to_be_hidden()
    preview.get_by_text(re.compile("from 'Heater' to 'Temp top'")).click()
    clear.click()
    expect(preview).to_contain_text("none dropped")


def test_nothing_of_the_example_or_of_an_earlier_file_stays(page, tmp_path):
    def choose(label):
        page.get_by_label(label, exact=True).set_input_files(tmp_path / "own.csv")

    def files():
        return page.locator("#fields [type=file]:enabled").evaluate_all("all => all.map(i => i.files.length)")

    (tmp_path / "own.csv").write_text("a,b\n1,2\n")
    page.route("**/ui/preview", lambda route: route.fulfill(json={"files": []}))  # only the form counts
    page.goto("/position")
    choose("True positions")
    assert files() == [0, 0, 1]
    choose("Anchors")
    choose("Measurements")
    assert files() == [1, 1, 1]
    columns = page.get_by_label("Columns", exact=True)
    columns.fill("x = a\nrange = b\ntruth_x = a")
    page.get_by_label("Unit of ranges").fill("mm")
    (tmp_path / "own.csv").write_text("a,b\n1,2\n3,4\n")  # the logger has written over it
    choose("Measurements")
    assert (files(), columns.input_value()) == ([1, 1, 0], "x = a")
    expect(page.get_by_label("Unit of ranges")).to_have_value("")
    page.get_by_role("button", name="Keep for this file").click()
    assert (files(), columns.input_value()) == ([1, 1, 1], "x = a\nrange = b\ntruth_x = a")

    page.goto("/rendezvous")
    page.get_by_role("radio", name="Element sets").check()
    choose("Craft's file")
    assert files() == [1, 0]
    for label in ("Craft's name or number", "Target's name or number"):
        expect(page.get_by_label(label)).to_have_value("")
