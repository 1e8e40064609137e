"""Rebuild reports/gallery from the README's design and the scenarios that are named.

Run it through ``make reports``.
"""

import io
import sys
from pathlib import Path

from PIL import Image, ImageOps

import swarmeng
from swarmeng.report.pdf import render_pdf, typeset
from swarmeng.runner import run_scenario

GALLERY = Path("reports/gallery")
README_DESIGN = {
    "kind": "pid",
    "title": "A lag with dead time",
    "project": "Sample temperature loop",
    "revision": "A",
    "plant": {"transfer_function": "exp(-2s)/(10s+1)"},
    "limits": {"ms": 1.4, "overshoot": 2},
}


def preview(document):
    """The first two pages, side by side for the README."""
    pages = [Image.open(io.BytesIO(page)) for page in typeset(document, format="png", ppi=90)[:2]]
    pages = [ImageOps.expand(page.convert("RGB"), 1, "silver") for page in pages]
    sheet = Image.new("RGB", (sum(page.width for page in pages), pages[0].height))
    for place, page in enumerate(pages):
        sheet.paste(page, (place * page.width, 0))
    return sheet


def publish(name, result):
    if not result.passed:
        sys.exit(f"{name} does not pass:\n{result}")
    (GALLERY / f"{name}.pdf").write_bytes(render_pdf(result._document()))
    print(f"Wrote {GALLERY / name}.pdf")


GALLERY.mkdir(parents=True, exist_ok=True)
design = run_scenario(README_DESIGN)
publish("pid", design)
preview(design._document()).save(GALLERY / "preview.png", optimize=True)
for scenario in map(Path, sys.argv[1:]):
    publish(scenario.stem, swarmeng.run(scenario))
