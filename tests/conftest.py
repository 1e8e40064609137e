import os
import sys

import pytest
from hypothesis import HealthCheck, settings

# The matrices are small, and the tests already run on every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture
def swarmeng_cli(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, in an empty folder: gives (exit code, stdout, stderr)."""
    from swarmeng.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["swarmeng", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return call
