"""One server, one browser and one tab serve all these tests, as each takes seconds to warm up."""

import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect, sync_playwright

from swarmeng.web.app import create_app

PATIENCE_MS = 60_000  # for any step, on a slow machine; the tests allow more for a run
WINDOW = {"width": 1280, "height": 720}

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="package")
def client():
    """The workbench in this process."""
    with TestClient(create_app(time_limit=180), base_url="http://127.0.0.1:8000") as client:
        yield client


@pytest.fixture(scope="package")
def address(tmp_path_factory):
    """Of ``swarmeng serve``, on a free loopback port."""
    command = [sys.executable, "-m", "swarmeng", "serve", "--port", "0"]
    folder = tmp_path_factory.mktemp("server")
    server = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=folder)
    try:
        yield re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
        server.send_signal(signal.SIGINT if sys.platform != "win32" else signal.SIGTERM)
        server.communicate(timeout=60)
    finally:
        server.kill()


@pytest.fixture(scope="package")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("no chromium on PATH; install Debian's package")
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-3d-apis", "--disable-quic"]  # WebGL in software is slow
        with playwright.chromium.launch(executable_path=chromium, args=flags) as browser:
            yield browser


def new_tab(browser, address):
    context = browser.new_context(base_url=address, viewport=WINDOW)
    context.set_default_timeout(PATIENCE_MS)
    return context.new_page()


@pytest.fixture(scope="package")
def tab(browser, address):
    """A tab keeps plotly.js compiled, and so loads a page five times as fast as a new one."""
    return new_tab(browser, address)


def reset(tab, address):
    """As for a first visit."""
    tab.goto("/")  # first, as a form stores itself when it is left
    tab.unroute_all(behavior="ignoreErrors")
    tab.context.unroute_all(behavior="ignoreErrors")
    for other in set(tab.context.pages) - {tab}:
        other.close()
    tab.evaluate("sessionStorage.clear()")
    devtools = tab.context.new_cdp_session(tab)
    devtools.send("Storage.clearDataForOrigin", {"origin": address, "storageTypes": "all"})
    devtools.detach()
    tab.set_viewport_size(WINDOW)


@contextmanager
def watched(page, address):
    """Fails the test on a script error, or on a request to anywhere but the workbench."""
    faults = []
    listeners = {
        "pageerror": lambda fault: faults.append(fault),
        "request": lambda sent: sent.url.startswith((address, "data:", "blob:")) or faults.append(sent.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    yield page
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert faults == []


def spared(page):
    """Without the solver's warm-up and the report under a result, which take longer than most runs."""
    page.context.route("**/ui/warm/*", lambda route: route.fulfill(status=204))
    page.context.route("**/report.html", lambda route: route.fulfill(body=""))
    return page


@pytest.fixture
def whole_page(tab, address):
    """The shared tab, with all that a user gets."""
    try:
        with watched(tab, address):
            yield tab
    finally:
        reset(tab, address)


@pytest.fixture
def page(whole_page):
    """The shared tab, for a test that does not read the report."""
    return spared(whole_page)


@pytest.fixture
def own_page(browser, address):
    """For a test that changes its tab for good, as an init script does."""
    page = new_tab(browser, address)
    with page.context, watched(page, address):
        yield spared(page)


@pytest.fixture
def webgl_page(browser, address):
    """In a browser that draws WebGL, in software."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic"]
    with (
        browser.browser_type.launch(executable_path=chromium, args=flags) as capable,
        watched(new_tab(capable, address), address) as page,
    ):
        yield spared(page)
