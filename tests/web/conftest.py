import re
import shutil
import signal
import subprocess
import sys

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def start_server(tmp_path_factory):
    """Start ``swarmeng serve`` on a free loopback port, and give its address."""
    servers = []

    def start(*flags):
        command = [sys.executable, "-m", "swarmeng", "serve", "--port", "0", *flags]
        folder = tmp_path_factory.mktemp("server")
        servers.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=folder))
        return re.search(r"http://127\.0\.0\.1:\d+", servers[-1].stdout.readline())[0]

    yield start
    for server in servers:
        server.send_signal(signal.SIGINT if sys.platform != "win32" else signal.SIGTERM)
        try:
            server.communicate(timeout=10)
        except subprocess.TimeoutExpired:
            server.kill()


@pytest.fixture(scope="module")
def address(start_server):
    return start_server()


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("no chromium on PATH; install Debian's package")
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-3d-apis", "--disable-quic"]  # WebGL in software is slow
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def page(browser, address):
    """A page that fails its test on a script error, or on a request to anywhere but the workbench."""
    page = browser.new_page(base_url=address)
    faults = []
    page.on("pageerror", faults.append)
    page.on(
        "request", lambda sent: sent.url.startswith((address, "data:", "blob:")) or faults.append(sent.url)
    )
    yield page
    page.close()
    assert faults == []
