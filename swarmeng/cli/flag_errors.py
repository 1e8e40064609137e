"""An error about a scenario's key, in the words of the flags that built the scenario.

No command lists which flag sets which key. A flag is found by its name, which is that of its key
(``limits.phase_margin``), perhaps after that of a table (``--to-inclination``) or in the singular.
"""

from __future__ import annotations

import itertools
import re

from swarmeng.errors import InputError

from .arguments import EVERY_VARIABLE
from .options import TITLE_KEYS
from .words import CommandLine

# What flags can change in a scenario file.
_OVERRIDES = ("seed", "optimizer.method", "optimizer.islands", *TITLE_KEYS)
# A key, or a table, that a message speaks of. What the user typed stands in quotes, and is left alone.
_MENTION = re.compile(
    r"""(?<!\w)'[^'\n]*'|"[^"\n]*"|(?<!\S)\[(?P<table>[a-z_]+)\]"""
    r"|(?<!\S)(?P<key>(?:plant|controller|goal|limits|spacecraft|optimizer|window)\.[a-z_]+)(?![\w/])"
)


def in_flags(error: InputError, line: CommandLine) -> str:
    """The text of ``error``, with each key that has a flag replaced by that flag."""
    return "\n".join(str(_reworded(fault, line)) for fault in (error, *error.others))


def _reworded(fault: InputError, line: CommandLine) -> InputError:
    name = _flag_of(fault.key, line) if fault.key else None
    if (fault.file or "").casefold().endswith(".toml") or line.words[:1] == ["run"]:
        is_override = fault.key in _OVERRIDES and name in line.typed
        return InputError(fault.message, name if is_override else fault.key, fault.file)

    def reword(mention: re.Match[str]) -> str:
        key = mention["key"] or mention["table"]
        return (key and flag_named(key.split("."), line)) or mention[0]

    return InputError(_MENTION.sub(reword, fault.message), name or fault.key, fault.file)


def _flag_of(key: str, line: CommandLine) -> str | None:
    if key.startswith("-"):
        return key
    parts = re.sub(r"\[\d+\]", "", key).split(".")
    item = re.search(r"\[(\d+)\]", key)
    number = f" (number {item[1]})" if item else ""
    own = flag_named(parts, line)
    if own in line.typed:
        return f"{own}{number}"
    for depth in range(len(parts) - 1, 0, -1):  # a part of one flag's value, as in --bounds x=0:1
        if (whole := flag_named(parts[:depth], line)) in line.typed:
            part = ".".join(parts[depth:])
            return f"{whole}{number}" if part == EVERY_VARIABLE else f"{whole} {part}{number}"
    if own:
        return own
    for flag in sorted(line.typed):  # --min-ok for limits.ok
        if flag in (f"--min-{parts[-1]}", f"--max-{parts[-1]}"):
            return flag
    if key == "plant.transfer_function" and "--num" in line.typed:
        return "--num and --den"
    argument = line.arguments.get(parts[0])
    return argument and f"{argument}{number}"


def flag_named(parts: list[str], line: CommandLine) -> str | None:
    """The flag that is named for the last of ``parts``, and for as many of the tables before it as may be."""
    *tables, last = parts
    for size in range(len(tables), -1, -1):
        for prefix in itertools.combinations(tables, size):
            flag = "--" + "-".join([*prefix, last]).replace("_", "-")
            for form in (flag, flag.removesuffix("s")):
                if form in line.flags:
                    return form
    return None
