"""Wall time of whole commands, each in a new process, as a ratio to ``python -c "import control"``.

    python benchmarks/startup.py [NAME ...] [--repeats N] [--all] [--no-first-run]

A name is that of a shipped scenario, or of one of the typed commands below. Each command writes its result
and its report. Every timing of a command follows one of the import, and the table has the medians. A first
run starts from an empty cache of kernels, which the warm runs then use. Run this on an idle machine.
"""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import swarmeng

SCENARIOS = Path(__file__).resolve().parents[1] / "scenarios"
IMPORT = [sys.executable, "-c", "import control"]
TARGETS = {"pid": 2.0, "transfer": 1.2, "position": 1.2, "roots": 0.8}  # by kind
TYPED = {
    "typed-pid": ("pid", ["pid", "exp(-2s)/(10s+1)"]),
    "typed-transfer": ("transfer", ["transfer", "--from", "300 km", "--to", "geo", "--inclination", "28.5"]),
    "typed-locate": (
        "position",
        ["locate", SCENARIOS / "spheres-anchors.csv", SCENARIOS / "spheres-ranges.csv"],
    ),
    "typed-roots": ("roots", ["roots", "x^3 - 2x - 5"]),
}
USUAL = ["pid", "altitude", "hohmann", "spheres", "cubic", *TYPED]


def kind_and_command(name):
    if name in TYPED:
        kind, words = TYPED[name]
    else:
        file = SCENARIOS / f"{name}.toml"
        kind = tomllib.loads(file.read_text("utf-8"))["kind"]
        words = ["run", file]
    return kind, [sys.executable, "-m", "swarmeng", *words, "--out", "report"]


def seconds(command, folder, cache):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache)}
    started = time.perf_counter()
    finished = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    taken = time.perf_counter() - started
    if finished.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{finished.stdout}{finished.stderr}")
    return taken


def table_row(name, repeats, folder, *, first_run):
    kind, command = kind_and_command(name)
    cache = folder / "kernels" / (name if first_run else "shared")
    first = seconds(command, folder, cache)
    pairs = [(seconds(IMPORT, folder, cache), seconds(command, folder, cache)) for _ in range(repeats)]
    importing, warm = (statistics.median(column) for column in zip(*pairs, strict=True))
    ratio = warm / importing
    target = "–"
    if kind in TARGETS:
        target = f"{TARGETS[kind]:g}, {'met' if ratio <= TARGETS[kind] else 'missed'}"
    cold = f"{first:.1f}" if first_run else "–"
    return f"| {name} | {warm:.2f} | {importing:.2f} | {ratio:.2f} | {target} | {cold} |"


def main():
    shipped = sorted(file.stem for file in SCENARIOS.glob("*.toml"))
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"by default: {', '.join(USUAL)}")
    parser.add_argument("--repeats", type=int, default=5, help="of each warm run (default: 5)")
    parser.add_argument("--all", action="store_true", help="every shipped scenario but the papers' studies")
    parser.add_argument("--no-first-run", action="store_true", help="compile each kernel only once")
    options = parser.parse_args()
    if unknown := set(options.names) - {*shipped, *TYPED}:
        parser.error(f"unknown: {', '.join(sorted(unknown))}. Choose from {', '.join([*shipped, *TYPED])}.")
    if options.repeats < 1:
        parser.error("--repeats must be at least 1.")
    names = options.names or USUAL
    if options.all:
        names = [*(name for name in shipped if not name.startswith("study-")), *TYPED]

    # pip compiles a package's bytecode, and python-control has its own. A checkout may have none.
    compileall.compile_dir(Path(swarmeng.__file__).parent, quiet=1)
    print("| command | warm, s | import control, s | ratio | target | first run, s |")
    print("|---|--:|--:|--:|---|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            print(
                table_row(name, options.repeats, Path(folder), first_run=not options.no_first_run), flush=True
            )


if __name__ == "__main__":
    main()
