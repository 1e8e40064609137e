"""The words and tables of a position report."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from swarmeng.report.blocks import Block, Facts, Presentation, Section, Table
from swarmeng.report.numbers import MISSING, count, fixed, number

from . import maps, plots
from .arrays import Floats
from .fixes import OK, Fix
from .result import PositionAnswer, PositionResult

_ROWS, _ANCHOR_ROWS = 12, 40
_MODELS = {
    "range": "Ranges",
    "pseudorange": "Pseudoranges, with one unknown bias an epoch",
    "tdoa": "Time differences",
}


def present(result: PositionResult) -> Presentation:
    answer = result.answer
    if not len(answer.fixes):
        title, headline, blocks = "Anchor layout", _plan_headline(answer), _plan_facts(answer)
    elif len(answer.fixes) == 1:
        title, headline, blocks = "Position fix", _fix_headline(answer), _fix_facts(result)
    else:
        title, headline, blocks = "Position fixes", _log_headline(answer), _log_facts(result)
    sections = [
        Section("Plan", maps.plan_figures(result)),
        Section("Against the truth", plots.error_figures(result)),
        Section(
            "Measurements" if len(answer.fixes) else "Layout",
            [*plots.residual_figures(result), *_anchor_table(answer)],
        ),
        Section("Epochs", _fix_table(answer)),
        Section("Geometry", plots.dop_figures(result)),
    ]
    return Presentation(title, headline, blocks, sections, _inputs(result), _trust(result))


def _sigma(fix: Fix) -> float:
    return math.sqrt(sum(line[k] for k, line in enumerate(fix.covariance or ())))


def _decimals(sigma: float) -> int:
    """Enough to show a length to about a tenth of its uncertainty."""
    return min(max(1 - math.floor(math.log10(sigma)), 0), 6) if 0 < sigma < math.inf else 3


def _place(position: Sequence[float] | None, geodetic: bool, decimals: int) -> str:
    if position is None:
        return MISSING
    if not geodetic:
        return f"({', '.join(fixed(value, decimals=decimals) for value in position)}) m"
    lat, lon = (fixed(abs(value), "°", decimals + 5) for value in position[:2])
    return (
        f"{lat} {'NS'[position[0] < 0]}, {lon} {'EW'[position[1] < 0]}, {fixed(position[2], 'm', decimals)}"
    )


def _reach(result: PositionResult, covariances: Floats) -> Floats:
    """The longest half-axis of each 95 % region."""
    return np.asarray(
        np.sqrt(np.linalg.eigvalsh(covariances)[..., -1] * special.chdtri(result.details.solved_axes, 0.05))
    )


def _fix_headline(answer: PositionAnswer) -> str:
    fix = answer.fixes[0]
    if fix.position is None:
        return "No position: too few anchors at different places were measured."
    places = [
        _place(position, answer.geodetic, _decimals(_sigma(fix)))
        for position in (fix.position, *fix.alternatives)
    ]
    if fix.status == "poor_fit":
        return f"The measurements do not agree. Their best fit, {places[0]}, is not to be relied on."
    if fix.status == "ambiguous":
        if not fix.alternatives:
            return f"Ambiguous: {places[0]} fits, but these anchors hardly pin it down."
        others = ", among others," * (len(places) > 2)
        return f"Ambiguous: {places[0]} and {places[1]}{others} fit about equally well."
    without = f", with {count(len(fix.rejected), 'measurement')} rejected" if fix.rejected else ""
    return f"The position is {places[0]}{without}."


def _fix_facts(result: PositionResult) -> list[Block]:
    answer = result.answer
    fix = answer.fixes[0]
    rows = [("Status", fix.status.replace("_", " "))]
    if fix.position is None:
        return [Facts("Fix", rows)]
    decimals = _decimals(_sigma(fix))
    rows.append(("Position", _place(fix.position, answer.geodetic, decimals)))
    rows += [("Alternative", _place(other, answer.geodetic, decimals)) for other in fix.alternatives]
    rows.append(
        (
            "95 % region",
            f"up to {number(float(_reach(result, answer.fixes.covariances[0])), 'm', 2)} from the position",
        )
    )
    rows.append(("DOP", number(fix.dop, digits=3)))
    if answer.model == "pseudorange":
        rows.append(("Bias", fixed(fix.bias, "m", decimals)))
    rows += [_noise_row(answer), ("Rejected", _listed(fix.rejected))]
    rows.append(
        ("Found by", "the swarm, then Newton's method" if fix.route == "swarm" else "closed-form starts")
    )
    if answer.accuracy:
        rows.append(("Horizontal error", number(answer.accuracy.worst, "m", 3)))
    return [Facts("Fix", rows)]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + ", ..." * (len(names) > 8) or "none"


def _noise_row(answer: PositionAnswer) -> tuple[str, str]:
    noise = answer.noise
    return "Noise (1σ)", f"{number(noise.sigma, 'm', 2)}, {noise.source}" if noise else MISSING


def _statuses(answer: PositionAnswer) -> str:
    return ", ".join(
        f"{amount:,} {status.replace('_', ' ')}" for status, amount in answer.counts.items() if amount
    )


def _log_headline(answer: PositionAnswer) -> str:
    headline = f"{len(answer.fixes):,} epochs: {_statuses(answer)}."
    if answer.accuracy:
        headline += f" The median horizontal error is {number(answer.accuracy.median, 'm', 3)}."
    return headline


def _log_facts(result: PositionResult) -> list[Block]:
    answer, arrays = result.answer, result.answer.fixes._arrays
    rows = [("Epochs", _statuses(answer)), _noise_row(answer)]
    worst = sorted(
        (anchor for anchor in answer.anchors if anchor.rejected), key=lambda anchor: -anchor.rejected
    )
    total = sum(anchor.measurements for anchor in answer.anchors)
    named = ", ".join(f"{anchor.id} ({anchor.rejected:,})" for anchor in worst[:4])
    dropped = f"{sum(anchor.rejected for anchor in worst):,} of {total:,}"
    rows.append(("Rejected", f"{dropped}, {'most ' * (len(worst) > 4)}from {named}" if worst else "none"))
    if len(ok := np.flatnonzero(arrays.status == OK)):
        ok = ok[:: 1 + len(ok) // 20_000]
        reach = float(np.median(_reach(result, arrays.covariance[ok])))
        rows.append(("95 % region, median", f"up to {number(reach, 'm', 2)} from the position"))
        rows.append(("DOP, median", number(float(np.median(arrays.dop[ok])), digits=3)))
    if errors := answer.accuracy:
        marks = (number(mark, "m", 3) for mark in (errors.median, errors.percentile_95, errors.worst))
        rows.append(("Horizontal error", "median {}, 95th percentile {}, worst {}".format(*marks)))
    routes = f"closed-form starts {answer.routes['closed_form']:,}, swarm {answer.routes['swarm']:,}"
    searched = result.details.searched
    rows.append(("Found by", routes + (f" (it searched {count(searched, 'epoch')})" if searched else "")))
    return [Facts("Log", rows)]


def _plan_headline(answer: PositionAnswer) -> str:
    anchors, site = count(len(answer.anchors), "anchor"), answer.site
    if site is None:
        return "No map can be made of this layout."
    median, worst = (number(dop, digits=2) for dop in (site.median, site.worst))
    return f"With {anchors}, the DOP on the site is typically {median}, and {worst} at worst."


def _plan_facts(answer: PositionAnswer) -> list[Block]:
    if (site := answer.site) is None:
        return []
    rows = [(f"DOP, {name}", number(getattr(site, name), digits=3)) for name in ("best", "median", "worst")]
    return [
        Facts("Site", rows + ([] if site.height is None else [("At a height of", number(site.height, "m"))]))
    ]


def _anchor_table(answer: PositionAnswer) -> list[Block]:
    anchors = answer.anchors
    note = ""
    if len(anchors) > _ANCHOR_ROWS:
        anchors = tuple(sorted(anchors, key=lambda anchor: -anchor.rejected)[:_ANCHOR_ROWS])
        note = f"The {_ANCHOR_ROWS} with most rejections, of {len(answer.anchors):,}; result.json has all. "
    decimals = _decimals(answer.noise.sigma if answer.noise else 1.0)
    columns = {"Anchor": [anchor.id for anchor in anchors]}
    if anchors[0].position is not None:
        columns["Position"] = [
            _place(anchor.position, answer.geodetic, 2 if answer.geodetic else 3) for anchor in anchors
        ]
    if len(answer.fixes) == 1:
        columns["Residual (m)"] = [fixed(anchor.bias, decimals=decimals) for anchor in anchors]
        columns["Use"] = [
            "rejected" if anchor.rejected else "kept" if anchor.measurements else "not measured"
            for anchor in anchors
        ]
        note += "A residual is measured minus predicted."
    elif len(answer.fixes):
        columns["Measured"] = [f"{anchor.measurements:,}" for anchor in anchors]
        columns["Rejected"] = [f"{anchor.rejected:,}" for anchor in anchors]
        columns["Bias (m)"] = [fixed(anchor.bias, decimals=decimals) for anchor in anchors]
        columns["Spread (m)"] = [fixed(anchor.spread, decimals=decimals) for anchor in anchors]
        note += "Bias is the median residual, and spread a robust sigma. The fits absorb part of each."
    return [Table("Anchors", list(columns), list(zip(*columns.values(), strict=True)), note)]


def _fix_table(answer: PositionAnswer) -> list[Block]:
    if len(answer.fixes) < 2:
        return []
    status = answer.fixes._arrays.status
    flagged = np.flatnonzero(status != OK)[: _ROWS // 2]
    shown = np.union1d(
        flagged, np.setdiff1d(np.arange(min(len(status), _ROWS)), flagged)[: _ROWS - len(flagged)]
    )
    fixes = [answer.fixes[int(epoch)] for epoch in shown]
    decimals = _decimals(float(np.median([_sigma(fix) for fix in fixes])))
    rows = [
        (
            str(fix.epoch),
            fix.status.replace("_", " "),
            _place(fix.position, answer.geodetic, decimals),
            number(_sigma(fix) or None, digits=2),
            fixed(fix.dop, decimals=1),
            _listed(fix.rejected),
        )
        for fix in fixes
    ]
    note = (
        ""
        if len(shown) == len(status)
        else f"The first fixes{', and the first that are not ok' * bool(len(flagged))}; fixes.csv has all."
    )
    return [
        Table("Fixes", ("Epoch", "Status", "Position", "RMS uncertainty (m)", "DOP", "Rejected"), rows, note)
    ]


def _inputs(result: PositionResult) -> list[Block]:
    answer, scenario = result.answer, result.scenario
    rows = [
        (key.capitalize(), scenario[key].rsplit("/", 1)[-1])
        for key in ("anchors", "measurements", "truth")
        if isinstance(scenario.get(key), str)
    ]
    rows.append(("Model", _MODELS[answer.model]))
    frame = "WGS84" if answer.geodetic else "Earth-centred" if result.details.origin else "Cartesian"
    height = scenario.get("height")
    solved = (
        f"{result.details.solved_axes}D" if height is None else f"2D at a height of {number(height, 'm', 6)}"
    )
    rows.append(("Coordinates", f"{frame}, solved in {solved}"))
    if "speed" in scenario:
        rows.append(("Signal speed", number(scenario["speed"], "m/s", 9)))
    if len(answer.fixes):
        rows.append(
            ("Wrong measurements", "taken to be too long" if scenario.get("nlos") else "may be long or short")
        )
    for axis, ends in scenario.get("region", {}).items():
        unit = "°" if axis in ("lat", "lon") else "m"
        rows.append(
            (f"Region, {axis}", " to ".join("open" if end is None else number(end, unit, 9) for end in ends))
        )
    return [Facts("Problem", rows)]


def _trust(result: PositionResult) -> list[str]:
    answer = result.answer
    if not len(answer.fixes):
        return [
            "Multiply the DOP by the noise of one range to get the RMS error of a fix.",
            "The map is geometry alone: every anchor is heard everywhere, with equal noise and no walls.",
        ]
    lines = [
        "The checks show that an ok fix is the best fit to its measurements, "
        "and that no other position was found to fit as well.",
        "Anchors are taken as exact, and errors as independent. A misplaced anchor, or a bias that most "
        "measurements share, moves the fix and may leave no trace in the residuals.",
    ]
    if len(answer.fixes) > 1:
        lines.insert(
            0,
            "Rely only on the fixes whose status is ok, whatever the verdict on the log. "
            "Each epoch is solved alone, with no smoothing.",
        )
    if result.details.widening > 1.2:
        times = number(math.sqrt(result.details.widening), digits=2)
        lines.append(
            f"The 95 % regions are {times} times as wide as the noise and geometry alone would make them, "
            "as the noise is known only roughly or has heavy tails."
        )
    return lines
