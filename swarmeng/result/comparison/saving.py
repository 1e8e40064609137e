"""A comparison's files. Their names are not those of a result's, so they can share its folder."""

from __future__ import annotations

import re
from pathlib import Path

from swarmeng.report.blocks import Document

from ..saving import Saved, report_files, write_files

_OWN_FILE = re.compile(r"comparison(\.(html|pdf|md)|-figure-\d+\.svg)")


def save_comparison(folder: Path, document: Document, *, pdf: bool, markdown: bool) -> Saved:
    """Write ``comparison.html`` and the others. An earlier comparison is moved aside whole."""
    files: dict[str, str | bytes] = {}
    for name, content in report_files(document, pdf=pdf, markdown=markdown).items():
        if name == "report.md" and isinstance(content, bytes):
            files["comparison.md"] = content.replace(b"](figure-", b"](comparison-figure-")
        elif name.startswith("report."):
            files[name.replace("report", "comparison")] = content
        else:
            files[f"comparison-{name}"] = content
    earlier = [
        file for file in folder.glob("comparison*") if _OWN_FILE.fullmatch(file.name) and file.is_file()
    ]
    return write_files(folder, files, earlier)
