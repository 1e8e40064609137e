"""Take the README's picture of the workbench, in Chromium. Run it through ``make reports``."""

import re
import shutil
import signal
import subprocess
import sys

from playwright.sync_api import sync_playwright

PICTURE = "reports/gallery/workbench.png"
PATIENCE_MS = 180_000  # a first run compiles its kernels


def tune(page, ms, overshoot, title):
    page.get_by_label("Maximum sensitivity Ms").fill(ms)
    page.get_by_label("Maximum overshoot").fill(overshoot)
    page.locator("[name=title]").evaluate("(field, title) => (field.value = title)", title)
    page.get_by_role("button", name="Run", exact=True).click()
    page.locator("#status[data-state=running]").wait_for()
    page.locator("#status[data-state=pass]").wait_for(timeout=PATIENCE_MS)


command = [sys.executable, "-m", "swarmeng", "serve", "--port", "0"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
    try:
        address = re.search(r"http://\S+", server.stdout.readline())[0]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(f"{address}pid")
        tune(page, "2", "", "Bold")
        page.get_by_role("button", name="Pin", exact=True).first.click()
        tune(page, "1.4", "2 %", "Calm")
        page.locator("#tuner[aria-busy=false]").get_by_text("Bold").first.wait_for(timeout=PATIENCE_MS)
        page.get_by_role("radio").first.evaluate("(first) => first.scrollIntoView({ block: 'end' })")
        page.wait_for_load_state("networkidle")
        page.screenshot(path=PICTURE)
    finally:
        server.send_signal(signal.SIGINT)
print(f"Wrote {PICTURE}")
