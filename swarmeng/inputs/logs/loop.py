"""Which signal is a plant's input, which its output, and which the set point.

Names are tried first. Some are used both ways: ``Output`` is the controller's in Arduino's PID library and on
many faceplates, ``CV`` is the control or the controlled variable, and ``MV`` the manipulated variable or the
measured value. Those take the role that is left, and between two of them the signals decide.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from swarmeng.arrays import Array
from swarmeng.gravity import misread

from ..names import folded, words
from ..roles import Roles, is_asking
from ..tables import Column
from .time_base import filled

_SYMBOLS = {
    "input": "u op co controlleroutput controloutput pidoutput manipulatedvariable stellgrösse",
    "output": "y pv processvalue processvariable measurement measured measuredvalue istwert",
    "setpoint": "sp setpoint sv setvalue wsp sollwert",
}
_WORDS = {
    "input": "command cmd control pwm duty drive valve heater power throttle q relay ssr actuator",
    "output": "response temperature temp t position speed velocity rpm level pressure flow angle sensor "
    "feedback actual concentration",
    "setpoint": "set target reference ref desired",
}
_TWO_WAY = {
    "input": "input",
    "in": "input",
    "mv": "input",
    "output": "output",
    "out": "output",
    "cv": "output",
}
"""With the role that each has where nothing else tells."""

_CARBON_DIOXIDE = re.compile(r"(?i)(?<![a-z])co2(?!\d)")  # far more often than a second controller's output
_ACTUATORS = ("valve", "power", "pwm", "duty", "throttle", "actuator")
_ANY_SIGNAL = frozenset({"response", "sensor", "feedback", "actual", "measured", "measurement"})
_OTHER = {"input": "output", "output": "input"}
_RIVALS_NAMED = 6
_STEP_SIZE = 0.1  # of its range; the typical move of a signal that is stepped
_CLEARLY = 3  # the ratio by which one signal must outdo the other in a test


class Match(IntEnum):
    """How well a header names a role; lower is better."""

    SYMBOL = 0  # PV, TIC101.OP
    WORD = 1  # Temperature
    PART = 2  # T1, heater_pct
    NONE = 3


Values = Callable[[Column], Array]
"""A column's values, NaN where it has none."""


class Verdict(NamedTuple):
    """Which of two signals drives the other, and the evidence."""

    input: Column
    output: Column
    reason: str


def match(column: Column, role: str) -> Match:
    """How well a column's header names ``"input"``, ``"output"`` or ``"setpoint"``."""
    if not column.named:
        return Match.NONE
    found = words(_CARBON_DIOXIDE.sub(" concentration ", column.name))
    symbols = set(_SYMBOLS[role].split())
    plain = set(_WORDS[role].split())
    if _last_part(column) in symbols:
        return Match.SYMBOL
    if _last_part(column) in plain:
        return Match.WORD
    if symbols.intersection(found) or any(
        len(symbol) > 6 and symbol in folded(column.name) for symbol in symbols
    ):
        return Match.PART
    # In "heater_temp" the last word is what is measured, and the first only says where.
    roles_named = [each for word in found for each in _WORDS if word in _WORDS[each].split()]
    if role == "setpoint":
        return Match.PART if role in roles_named else Match.NONE
    return Match.PART if roles_named[-1:] == [role] else Match.NONE


def is_setpoint(column: Column) -> bool:
    return match(column, "setpoint") < Match.NONE


def find_setpoint(candidates: list[Column], output: Column) -> Column | None:
    """The set point of an output: the only one, the one of its tag, or the one that is best named."""
    named = [column for column in candidates if is_setpoint(column)]
    own = [column for column in named if not _loop_of(column) or _loop_of(column) == _loop_of(output)]
    if len(named) == 1 and not _loop_of(output):
        own = named
    best = [column for column in own if match(column, "setpoint") == min(match(c, "setpoint") for c in own)]
    return best[0] if len(best) == 1 else None


def find_pair(
    roles: Roles, candidates: list[Column], values: Values, given: dict[str, Column], setpoint: Column | None
) -> dict[str, Column]:
    """The input and the output of a single loop. ``given`` has those that the user named."""
    setpoints = [column for column in candidates if is_setpoint(column)]
    left = [column for column in candidates if column not in setpoints]
    chosen = dict(given)
    # Each level is tried twice, as one role's column narrows the choice for the other.
    for worst in (Match.SYMBOL, Match.WORD, Match.WORD, Match.PART, Match.PART):
        for role in ("output", "input"):
            if role not in chosen and (column := _by_name(roles, role, left, worst, chosen, values)):
                chosen[role] = column
                left.remove(column)

    open_roles = [role for role in ("input", "output") if role not in chosen]
    if open_roles == ["input"] and not left:
        left = [column for column in setpoints if _sets_another(column, chosen["output"])]
        setpoints = [column for column in setpoints if column not in left]
    moving = [column for column in left if _moves(values(column))]
    if len(left) != len(open_roles) and len(moving) == len(open_roles) == 2:
        left = moving
    if open_roles and len(left) != len(open_roles):
        raise roles.table.fault(_undecided(roles, open_roles[0], left, setpoints), key=open_roles[0])
    if len(open_roles) == 2 and (_leaning(left[0]) == "output" or _leaning(left[1]) == "input"):
        left.reverse()
    chosen |= dict(zip(open_roles, left, strict=False))

    if "output" not in given:
        _doubt_vague_output(roles, chosen["output"], [each for each in moving if each not in chosen.values()])
    setpoint = setpoint or find_setpoint(setpoints, chosen["output"])
    verdict = _which_drives(chosen["input"], chosen["output"], setpoint, values)
    by_names = [match(column, role) < Match.NONE for role, column in chosen.items()]
    alike = len(open_roles) == 2 and _leaning(left[0]) == _leaning(left[1])  # as Pump speed and Tank level
    if given or (any(by_names) and not alike):
        _warn_of_guesses(roles, chosen, open_roles, verdict, named=bool(given))
        return chosen
    return _settled_by_signals(roles, chosen, verdict)


def _last_part(column: Column) -> str:
    """The name, or the last part of a tag such as ``TIC101.PV``, ``TIC101_PV`` or ``TIC101/PID1/PV.CV``."""
    parts = [folded(part) for part in re.split(r"[./:\\]", column.name) if part]
    if len(parts) > 2 and parts[-1] in ("cv", "value", "fcv"):  # a field of the parameter: its current value
        parts.pop()
    tagged = re.fullmatch(r"[A-Za-z]{2,4}[-_ ]?\d{2,}[A-Za-z]?[-_ ](\w+)", column.name)
    return folded(tagged[1]) if tagged else parts[-1] if parts else ""


def _loop_of(column: Column) -> tuple[str, ...]:
    """The numbers in a name, which the signals of one loop share: U1 and T1, or TIC101.OP and TIC101.PV."""
    return tuple(word.lstrip("0") for word in words(column.name) if word.isdecimal()) if column.named else ()


def _sets_another(setpoint: Column, output: Column) -> bool:
    """Whether it is the set point of an actuator or of another loop, as ``Valve SP`` is."""
    if _loop_of(setpoint) and _loop_of(output):
        return _loop_of(setpoint) != _loop_of(output)
    own_words = set(words(setpoint.name)) - set(words(output.name))
    return not own_words.isdisjoint(_ACTUATORS) and match(setpoint, "output") is Match.NONE


def _leaning(column: Column) -> str | None:
    """The role that a name suggests, however weakly."""
    for role in _OTHER:
        if match(column, role) < Match.NONE:
            return role
    named = [_TWO_WAY[word] for word in words(column.name) if word in _TWO_WAY]
    return named[-1] if named else None


def _moves(values: Array) -> bool:
    known = values[np.isfinite(values)]
    return len(known) > 1 and bool(np.ptp(known) > 0)


def _by_name(
    roles: Roles, role: str, left: list[Column], worst: Match, chosen: dict[str, Column], values: Values
) -> Column | None:
    """The one column whose name fits a role at least as well as ``worst``."""
    partner = chosen.get(_OTHER[role])
    pool = [column for column in left if match(column, role) <= worst]
    if worst > Match.SYMBOL:
        two_way = [column for column in left if _last_part(column) in _TWO_WAY]
        leaning = [column for column in two_way if _TWO_WAY[_last_part(column)] == role]
        if (
            pool
            and not partner
            and len(two_way) == 1
            and not any(match(column, _OTHER[role]) < Match.NONE for column in left)
        ):
            leaning = []  # beside Temperature alone, Output is the other signal
        pool += leaning or (two_way if partner and not pool else [])
    if len(pool) > 1 and partner and _loop_of(partner):
        pool = [column for column in pool if _loop_of(column) == _loop_of(partner)] or pool
    if len(pool) > 1:
        pool = [column for column in pool if _moves(values(column))]
    if len(pool) > 1 and worst is Match.PART:
        first = [column for column in pool if words(column.name)[1:] == ("1",)]
        if len(first) == 1:
            _doubt(roles, role, first[0], [column for column in pool if column is not first[0]])
            return first[0]
    return pool[0] if len(pool) == 1 else None


def _doubt_vague_output(roles: Roles, output: Column, unused: list[Column]) -> None:
    """A word such as "sensor" suits any signal: current_sensor is no likelier the output than thermistor."""
    telling = set(words(output.name)) & {*_WORDS["output"].split(), *_ANY_SIGNAL}
    is_vague = telling and telling <= _ANY_SIGNAL and match(output, "output") is not Match.SYMBOL
    rivals = [column for column in unused if match(column, "input") is Match.NONE]
    if is_vague and rivals:
        _doubt(roles, "output", output, rivals)


def _doubt(roles: Roles, role: str, taken: Column, rivals: list[Column]) -> None:
    others = " or ".join(f"'{column.header}'" for column in rivals[:_RIVALS_NAMED])
    roles.warnings.append(
        misread(f"Took '{taken.header}' as the {role}, not {others}. Set {role} to choose.")
    )
    roles.question(role, f"could have '{taken.header}' or {others} as its {role}. Choose one.")


def _undecided(roles: Roles, role: str, left: list[Column], setpoints: list[Column]) -> str:
    columns = roles.table.columns
    if setpoints and len(left) < 2:
        return (
            f"has no column for the controller's output: '{setpoints[0].header}' is a set point. Log the "
            f'controller\'s output too, or set input = "{setpoints[0].header}" if that drives the plant.'
        )
    if len(left) < 2:
        return f"has no column of numbers left for the {role}. A log needs time, input and output."
    if is_asking():
        return f"cannot tell which column holds the {role}. Choose it."
    listed = ", ".join(f"{number}: {column.header}" for number, column in enumerate(columns[:12], 1))
    return (
        f"cannot tell which column holds the {role} ({listed}). "
        f"Give its name or number: {role} = ... under [plant], or --{role}."
    )


def _which_drives(one: Column, other: Column, setpoint: Column | None, values: Values) -> Verdict | None:
    """What the signals show, whatever their names; None if they leave it open."""
    if not (_moves(values(one)) and _moves(values(other))):
        return None
    pairs = ((one, other), (other, one))
    moves = {column: _relative_moves(values(column)) for column in (one, other)}
    for drive, response in pairs:
        stepped = np.median(moves[drive]) >= max(_STEP_SIZE, _CLEARLY * np.median(moves[response]))
        if stepped and len(moves[drive]) < len(moves[response]):
            return Verdict(drive, response, "only it moves in steps")
    if setpoint is not None and np.isfinite(values(setpoint)).any():
        target = filled(values(setpoint))
        errors = {column: np.nanmean(np.abs(values(column) - target)) for column in (one, other)}
        for drive, response in pairs:
            if _CLEARLY * errors[response] < errors[drive]:
                return Verdict(drive, response, "the other one follows the set point")
    leaps = {column: _largest_lasting_leap(values(column)) for column in (one, other)}
    for drive, response in pairs:
        if leaps[drive] > _CLEARLY * max(leaps[response], _STEP_SIZE):
            return Verdict(drive, response, "only it leaps")
    return None


def _relative_moves(values: Array) -> Array:
    known = values[np.isfinite(values)]
    steps = np.abs(np.diff(known))
    return np.asarray(steps[steps > 0] / np.ptp(known))


def _largest_lasting_leap(values: Array) -> float:
    """In parts of the range. A median of three removes single spikes first."""
    known = values[np.isfinite(values)]
    if len(known) > 3:
        known = np.median([known[:-2], known[1:-1], known[2:]], axis=0)
    return float(np.abs(np.diff(known)).max() / np.ptp(known)) if np.ptp(known) else 0.0


def _warn_of_guesses(
    roles: Roles, chosen: dict[str, Column], by_position: list[str], verdict: Verdict | None, *, named: bool
) -> None:
    """``named`` is whether the user named either signal."""
    drive = chosen["input"].header
    if verdict and verdict.input is not chosen["input"] and "set point" not in verdict.reason:
        roles.warnings.append(
            misread(
                f"'{verdict.input.header}' was read as the plant's output and '{drive}' as its input, but "
                "the signals look the other way round. The input is what the controller sets: check input "
                "and output."
            )
        )
        if not named:
            roles.question("input", _which_is_input(chosen))
    elif by_position and roles.table.has_header:
        taken = " and ".join(f"'{chosen[role].header}' as the {role}" for role in by_position)
        roles.warnings.append(
            misread(f"Took {taken}, as no other is left. Set input and output if that is wrong.")
        )


def _which_is_input(chosen: dict[str, Column]) -> str:
    return (
        f"does not show whether '{chosen['input'].header}' or '{chosen['output'].header}' drives the plant. "
        "Choose the input, which is what the controller sets."
    )


def _settled_by_signals(
    roles: Roles, chosen: dict[str, Column], verdict: Verdict | None
) -> dict[str, Column]:
    """For two columns whose names say nothing, or may mean either role."""
    if verdict is None:
        if chosen["input"].named or len(roles.table.columns) != 3:
            roles.warnings.append(
                misread(
                    f"Took '{chosen['input'].header}' as the plant's input and '{chosen['output'].header}' "
                    "as its output; the signals do not confirm it. Set input and output if that is wrong."
                )
            )
            roles.question("input", _which_is_input(chosen))
        return chosen
    said = f"'{verdict.input.header}'" if verdict.input.named else "the later column"
    if verdict.input is not chosen["input"]:
        roles.warnings.append(
            misread(
                f"Took {said} as the plant's input, as {verdict.reason}. Set input and output if that is "
                "wrong."
            )
        )
    else:
        roles.notes.append(f"'{verdict.input.header}' is the plant's input, as {verdict.reason}.")
    return {"input": verdict.input, "output": verdict.output}
