"""A workbench and a browser, for the benchmarks that drive its pages."""

import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from functools import partial

from playwright.sync_api import sync_playwright


@contextmanager
def workbench_in_chromium(flags):
    """Gives a function that opens a new laptop-sized page on a server of its own."""
    command = [sys.executable, "-m", "swarmeng", "serve", "--port", "0"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    try:
        address = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
        with sync_playwright() as playwright:
            chromium = shutil.which("chromium") or shutil.which("chromium-browser")
            browser = playwright.chromium.launch(executable_path=chromium, args=flags)
            yield partial(browser.new_page, base_url=address, viewport={"width": 1366, "height": 768})
    finally:
        server.send_signal(signal.SIGINT)
        server.communicate()
