import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_wheel_works_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        assert {"swarmeng/py.typed", "swarmeng/web/static/workbench.js"} <= set(wheel.namelist())

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, env=environment, text=True)

    assert python("-c", "from swarmeng.examples import FOLDER; print(FOLDER)").startswith(str(tmp_path))
    python("-m", "swarmeng", "init", "cubic")
    assert json.loads(python("-m", "swarmeng", "run", "cubic.toml", "--pdf", "--json"))["status"] == "pass"
    assert (tmp_path / "reports" / "cubic" / "report.pdf").read_bytes().startswith(b"%PDF")
