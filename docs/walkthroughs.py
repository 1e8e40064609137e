"""Run the commands of docs/guides, and draw their pictures again. Run it through ``make guides``.

A command that must fail ends in ``# exits 1``. A picture ``![TITLE](images/FOLDER-name.png)`` is the figure
of that title in the report that a command wrote to ``--out FOLDER``.
"""

import contextlib
import io
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

import swarmeng
from swarmeng.report.blocks import Figure
from swarmeng.report.figures import render_image

GUIDES = sorted(Path(__file__).resolve().with_name("guides").glob("*.md"))
COLOURS = 256  # a palette keeps the files small


def blocks(guide):
    """The language and the lines of each fenced block, with continued lines joined."""
    found = re.findall(r"^```(\w+)\n(.*?)^```", guide.read_text(encoding="utf-8"), re.M | re.S)
    return [(language, text.replace("\\\n", "").splitlines()) for language, text in found]


def command(line):
    """The arguments of a swarmeng command, and the exit code that it must give."""
    program, *arguments = shlex.split(line, comments=True)
    if program != "swarmeng":
        raise ValueError(f"not a swarmeng command: {line}")
    stated = re.search(r"# exits (\d)$", line)
    return arguments, int(stated[1]) if stated else 0


def pictures(guide):
    """The file and the figure of each picture, from the results in the current folder."""
    links = re.findall(r"!\[(.+?)\]\((images/(\w+)-.+?)\)", guide.read_text(encoding="utf-8"))
    for title, file, folder in links:
        document = swarmeng.load_result(Path(folder, "result.json"))._document()
        shown = [block for section in document.sections for block in section.blocks]
        figures = {block.title: block for block in shown if isinstance(block, Figure)}
        if title not in figures:
            raise LookupError(f"{guide.name} shows '{title}', but {folder} has only {list(figures)}")
        yield guide.parent / file, figures[title]


def redraw(guide):
    lines = [line for language, lines in blocks(guide) if language == "sh" for line in lines]
    for arguments, code in map(command, lines):
        run = subprocess.run([sys.executable, "-m", "swarmeng", *arguments], capture_output=True, text=True)
        if run.returncode != code:
            sys.exit(
                f"{guide.name}: {shlex.join(arguments)} exits {run.returncode}\n{run.stdout}{run.stderr}"
            )
    for file, figure in pictures(guide):
        image = Image.open(io.BytesIO(render_image(figure, "png"))).convert("RGB")
        image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
            file, optimize=True
        )
        print(f"Wrote {file}")


if __name__ == "__main__":
    for guide in GUIDES:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            redraw(guide)
