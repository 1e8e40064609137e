import re
import signal
import subprocess
import sys

import pytest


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
