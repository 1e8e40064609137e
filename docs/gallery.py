"""Rebuild reports/gallery from the scenarios that are named. Run it through ``make reports``."""

import io
import sys
from pathlib import Path

from PIL import Image, ImageOps

import swarmeng
from swarmeng.report.pdf import render_pdf, typeset

GALLERY = Path("reports/gallery")


def preview(document):
    """The first two pages, side by side for the README."""
    pages = [Image.open(io.BytesIO(page)) for page in typeset(document, format="png", ppi=90)[:2]]
    pages = [ImageOps.expand(page.convert("RGB"), 1, "silver") for page in pages]
    sheet = Image.new("RGB", (sum(page.width for page in pages), pages[0].height))
    for place, page in enumerate(pages):
        sheet.paste(page, (place * page.width, 0))
    return sheet


GALLERY.mkdir(parents=True, exist_ok=True)
for number, scenario in enumerate(map(Path, sys.argv[1:])):
    result = swarmeng.run(scenario)
    if not result.passed:
        sys.exit(f"{scenario} does not pass:\n{result}")
    (GALLERY / f"{scenario.stem}.pdf").write_bytes(render_pdf(result._document()))
    if number == 0:
        preview(result._document()).save(GALLERY / "preview.png", optimize=True)
    print(f"Wrote {GALLERY / scenario.stem}.pdf")
