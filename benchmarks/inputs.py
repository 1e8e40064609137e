"""What the benchmarks read: the reference cases, and the folder of measured data that the user names."""

from __future__ import annotations

import argparse
import json
from pathlib import Path
from typing import Any


def reference_cases(name: str) -> dict[str, Any]:
    return json.loads((Path(__file__).with_name("cases") / f"{name}.json").read_text())


def add_data_option(parser: argparse.ArgumentParser) -> None:
    text = "the measured data, laid out as docs/benchmarks.md says; without it those parts are skipped"
    parser.add_argument("--data", type=_folder, metavar="FOLDER", help=text)


def has_data_set(data: Path | None, name: str) -> bool:
    """Whether the folder has this set. If not, it says that the set is skipped."""
    if data is not None and (data / name).is_dir():
        return True
    print(f"Skipped {name}: " + (f"it is not in {data}." if data else "name its parent folder with --data."))
    return False


def _folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a folder")
    return Path(text)
