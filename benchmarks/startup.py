"""Wall time of whole commands, each in a new process, beside the time to import the libraries alone.

    python benchmarks/startup.py

Each scenario runs once first, so that its kernels are cached. The papers' studies are left out.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

SWARMENG = Path(sys.executable).with_name("swarmeng")
SCENARIOS = Path(__file__).parents[1] / "scenarios"


def seconds(*command):
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


imports = min(seconds(sys.executable, "-c", "import control, numba, astropy.units") for _ in range(3))
print("| command | seconds | ratio to the imports |\n|---|--:|--:|")
rows = {
    "import control, numba, astropy.units": imports,
    "swarmeng --help": min(seconds(SWARMENG, "--help") for _ in range(5)),
}
with tempfile.TemporaryDirectory() as out:
    for file in sorted(set(SCENARIOS.glob("*.toml")) - set(SCENARIOS.glob("study-*"))):
        rows[file.stem] = [seconds(SWARMENG, "run", file, "--out", out) for _ in range(2)][-1]
for name, taken in rows.items():
    print(f"| {name} | {taken:.2f} | {taken / imports:.2f} |")
