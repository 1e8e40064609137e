"""The envelope around every domain's answer."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Generic, Literal, Self, TypeVar

from pydantic import Field, model_validator

from swarmeng.inputs.record import FileReading
from swarmeng.inputs.spec import TitleBlock, validate
from swarmeng.registry import find_kind

from .check import Check, NotRun
from .record import Record
from .run_info import RunInfo

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

    from swarmeng.report.blocks import Document, Figure, Presentation

    from .saving import Saved

FORMAT = 1
_HEADLINE_IN_REPR = 120  # characters

AnswerT = TypeVar("AnswerT", bound=Record)
DetailsT = TypeVar("DetailsT", bound=Record)


class Result(Record, Generic[AnswerT, DetailsT]):
    """An answer with its checks.

    Attributes
    ----------
    format
        The version of the stored form.
    kind
        The kind of scenario, such as ``"pid"``.
    status
        ``"pass"`` only if there are checks and all of them passed.
    answer
        What was asked for. Each kind has its own fields.
    checks
        The checks that were made.
    not_run
        The checks that could not be made, each with its reason. They leave the status alone.
    warnings
        What to know before relying on the answer, gravest first. They leave the status alone too.
    reading
        How each file was read: its rows, the column and unit of each role, and its duration and interval.
    run
        How the answer came about, and how to repeat the run.
    scenario
        The problem as it was read, in SI units.
    details
        What the report needs beyond the answer, so that a stored result can be shown again. Its fields are
        not part of the public interface.
    """

    format: Literal[1] = 1
    kind: str
    status: Literal["pass", "fail"]
    answer: AnswerT
    checks: tuple[Check, ...]
    not_run: tuple[NotRun, ...] = ()
    warnings: tuple[str, ...]
    reading: tuple[FileReading, ...] = ()
    run: RunInfo
    scenario: dict[str, Any] = Field(repr=False)
    details: DetailsT = Field(repr=False)

    @model_validator(mode="after")
    def _pass_needs_passed_checks(self) -> Self:
        if self.passed and not (self.checks and all(check.passed for check in self.checks)):
            raise ValueError("the status is 'pass', but the checks do not bear that out")
        return self

    @property
    def passed(self) -> bool:
        """Whether the status is ``"pass"``."""
        return self.status == "pass"

    def to_json(self) -> str:
        """The text of ``result.json``: strict JSON, with ``null`` for what is not finite."""
        return self.model_dump_json()

    def to_dict(self) -> dict[str, Any]:
        """The content of ``result.json``."""
        content: dict[str, Any] = json.loads(self.to_json())
        return content

    def save(self, folder: str | PathLike[str], *, pdf: bool = False, markdown: bool = False) -> list[Path]:
        """Write ``result.json``, ``report.html`` and the domain's exports.

        Parameters
        ----------
        folder
            It is made if need be. An earlier result and its reports are replaced, and its exports are moved
            to ``earlier/N`` in the folder.
        pdf, markdown
            Write ``report.pdf`` or ``report.md`` too. One that an earlier run left here is renewed anyway.

        Returns
        -------
        list of Path
            The files that were written.

        Raises
        ------
        OSError
            If a file cannot be written. The error names it, and the folder is as it was.
        """
        return self._save(Path(folder), self._document(), pdf=pdf, markdown=markdown).written

    def plot(self) -> list[Canvas]:
        """Draw the report's figures with pyplot. A notebook shows them, and so does ``pyplot.show()``.

        Returns
        -------
        list of matplotlib.figure.Figure
            In the report's order.
        """
        from swarmeng.report.blocks import Figure
        from swarmeng.report.figures import draw_with_pyplot

        blocks = [block for section in self._document().sections for block in section.blocks]
        return [draw_with_pyplot(block) for block in blocks if isinstance(block, Figure)]

    def _save(
        self,
        folder: Path,
        document: Document,
        *,
        pdf: bool,
        markdown: bool,
        draw: Callable[[Figure], bytes] | None = None,
    ) -> Saved:
        """`save`, for a caller that has assembled the report already."""
        from .saving import save

        inputs = self.run.files.values()
        return save(
            folder,
            self.to_json(),
            document,
            self._exports(),
            inputs=inputs,
            pdf=pdf,
            markdown=markdown,
            draw=draw,
        )

    def _with_title_block(self, **keys: str | None) -> Self:
        """A copy with these keys of the title block replaced. None leaves one as it is, and "" blanks it."""
        changes = validate(TitleBlock, keys).model_dump(exclude_none=True)
        run = self.run
        if run.given is not None:
            run = run.model_copy(update={"given": run.given | changes})
        return self.model_copy(update={"scenario": self.scenario | changes, "run": run})

    def _present(self) -> Presentation:
        """The domain's report blocks, made from this result alone."""
        shown: Presentation = resolve_name(find_kind(self.kind).present)(self)
        return shown

    def _exports(self) -> dict[str, str]:
        """Further files to write, by name, made from this result alone."""
        files: dict[str, str] = resolve_name(find_kind(self.kind).exports)(self)
        return files

    def _document(self) -> Document:
        from .document import assemble

        return assemble(
            self._present(),
            scenario=self.scenario,
            passed=self.passed,
            checks=self.checks,
            not_run=self.not_run,
            warnings=self.warnings,
            reading=self.reading,
            run=self.run,
        )

    def _repr_html_(self) -> str:
        from swarmeng.report.html import render_fragment

        return render_fragment(self._document())

    def __repr__(self) -> str:
        from swarmeng.report.characters import encodable

        headline = textwrap.shorten(self._present().headline, _HEADLINE_IN_REPR, placeholder=" ...")
        return encodable(f"<{type(self).__name__} {self.status}: {headline}>")

    def __str__(self) -> str:
        from swarmeng.report.terminal import render_text

        return render_text(self._document())
