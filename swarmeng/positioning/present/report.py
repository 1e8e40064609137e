"""The words and tables of a position report."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from swarmeng.report.blocks import Block, Facts, Presentation, Section, Table, first_figure
from swarmeng.report.numbers import MISSING, count, fixed, number

from ..analysis.accuracy import typical_precision
from ..model.fixes import OK
from ..result import AnchorSummary, PositionAnswer, PositionResult, Precision, TrackSummary
from . import plots, plots_map
from .format import decimals_for, position_text, rms_uncertainty
from .plots_placement import placement_figures
from .report_placement import placement_blocks, placement_headline
from .trust import trust

# The most that a report shows; the exported files have all.
_FIX_ROWS = 12
_ANCHOR_ROWS = 40
_LISTED_NAMES = 8
_MOST_REJECTED = 4
_ROUTES = {"closed_form": "closed-form starts", "swarm": "the swarm"}
_UNSEEN = "what most anchors share, such as a misplaced site or a common reflection, leaves no residual"
_LIMITS = {"ok": "ok fixes ≥ {:g} %", "dop": "DOP ≤ {:g}", "accuracy": "protection level ≤ {:g} m"}
_MODELS = {
    "range": "Ranges",
    "pseudorange": "Pseudoranges, with one unknown bias an epoch",
    "tdoa": "Time differences",
}


def present(result: PositionResult) -> Presentation:
    """The report on a layout, a lone fix or a log."""
    answer = result.answer
    if placement := answer.placement:
        # The answer lists the new anchors, so a table of all is of use only if some were given.
        anchors = _anchor_table(answer) if len(answer.anchors) > len(answer.placed or ()) else []
        return Presentation(
            title="Anchor placement",
            headline=placement_headline(result, placement),
            problem=[],
            settings=_settings(result),
            answer=placement_blocks(result, placement),
            sections=[Section("Layout", [*placement_figures(result), *anchors])],
            trust=trust(result),
        )
    if not len(answer.fixes):
        title = "Anchor layout"
        headline = _plan_headline(answer)
        blocks = _plan_facts(answer)
    elif len(answer.fixes) == 1:
        title = "Position fix"
        headline = _fix_headline(result)
        blocks = _fix_facts(result)
    else:
        title = "Track" if answer.track else "Position fixes"
        headline = _log_headline(result)
        blocks = _log_facts(result)
    plan = plots_map.plan_figures(result)
    sections = [
        Section("Accuracy", [*plots.series_figures(result), *plots.error_figures(result)]),
        Section("Plan", plan),
        Section(
            "Measurements" if len(answer.fixes) else "Layout",
            [*plots.residual_figures(result), *_anchor_table(answer)],
        ),
        Section("Epochs", _fix_table(answer)),
        Section("Geometry", plots.dop_figures(result)),
    ]
    return Presentation(
        title=title,
        headline=headline,
        problem=[],
        settings=_settings(result),
        answer=blocks,
        sections=sections,
        trust=trust(result),
        main_figure=first_figure(plan),
    )


def _precision(result: PositionResult) -> Precision | None:
    """The checked figures or, for a stored result that has none, the same from its fixes."""
    return result.details.precision or typical_precision(
        result.answer.fixes._arrays, result.details.solved_axes
    )


def _fix_headline(result: PositionResult) -> str:
    answer = result.answer
    fix = answer.fixes[0]
    if fix.position is None:
        return "No position: too few anchors at different places were measured."
    places = [
        position_text(position, answer.geodetic, decimals_for(rms_uncertainty(fix)))
        for position in (fix.position, *fix.alternatives)
    ]
    if fix.status == "poor_fit":
        return f"The measurements do not agree. Their best fit, {places[0]}, is not to be relied on."
    if fix.status == "ambiguous":
        if not fix.alternatives:
            return f"Ambiguous: {places[0]} fits, but these anchors hardly pin it down."
        others = ", among others," if len(places) > 2 else ""
        return f"Ambiguous: {places[0]} and {places[1]}{others} fit about equally well."
    without = f", with {count(len(fix.rejected), 'measurement')} rejected" if fix.rejected else ""
    precision = _precision(result)
    assert precision is not None
    headline = f"The position is {places[0]}, within {number(precision.radius, 'm', 2)} at 95 %{without}."
    if not result.details.exposed:
        return headline
    if fix.protection_level is None:
        return f"{headline} Nothing bounds its error if one measurement is wrong."
    return f"{headline} One wrong measurement could put it {number(fix.protection_level, 'm', 2)} off."


def _accuracy_rows(result: PositionResult, suffix: str) -> list[tuple[str, str]]:
    """The 95 % radius, the protection level, and what neither can show."""
    precision = _precision(result)
    if precision is None:
        return []
    rows = [(f"95 % region{suffix}", f"up to {number(precision.radius, 'm', 2)} from the position")]
    if result.details.exposed is not None:
        level = "none: nothing bounds the error if a measurement is wrong"
        if precision.protection_level is not None:
            level = f"{number(precision.protection_level, 'm', 2)} at 99.9 %, even if one anchor is wrong"
        rows += [(f"Protection level{suffix}", level), ("Not in these bounds", _UNSEEN)]
    return rows


def _calibration_rows(answer: PositionAnswer) -> list[tuple[str, str]]:
    calibration = answer.calibration
    if calibration is None:
        return []
    parts = []
    if "offset" in calibration.terms or "anchors" in calibration.terms:
        parts.append(f"offset {number(calibration.offset, 'm', 3)}")
    if "scale" in calibration.terms:
        parts.append(f"scale {calibration.scale:.4f}")
    if "anchors" in calibration.terms:
        parts.append("a bias for each anchor")
    if calibration.from_truth:
        parts.append("from the truth")
    return [("Calibration", ", ".join(parts) or "none: the data show no offset or scale")]


def _fix_facts(result: PositionResult) -> list[Block]:
    answer = result.answer
    fix = answer.fixes[0]
    rows = [("Status", fix.status.replace("_", " "))]
    if fix.position is None:
        return [Facts("Fix", rows)]
    decimals = decimals_for(rms_uncertainty(fix))
    rows.append(("Position", position_text(fix.position, answer.geodetic, decimals)))
    rows += [("Alternative", position_text(other, answer.geodetic, decimals)) for other in fix.alternatives]
    rows += _accuracy_rows(result, "")
    rows.append(("DOP", number(fix.dop, digits=3)))
    if answer.model == "pseudorange":
        rows.append(("Bias", fixed(fix.bias, "m", decimals)))
    rows += [*_calibration_rows(answer), _noise_row(answer), ("Rejected", _listed(fix.rejected))]
    if fix.route:
        rows.append(("Found by", f"{_ROUTES[fix.route]}, then Newton's method"))
    if answer.accuracy:
        rows.append(("Horizontal error", number(answer.accuracy.worst, "m", 3)))
    return [Facts("Fix", rows)]


def _listed(names: Sequence[str]) -> str:
    if len(names) > _LISTED_NAMES:
        names = [*names[:_LISTED_NAMES], "..."]
    return ", ".join(names) or "none"


def _noise_row(answer: PositionAnswer) -> tuple[str, str]:
    noise = answer.noise
    return "Noise (1σ)", f"{number(noise.sigma, 'm', 2)}, {noise.source}" if noise else MISSING


def _statuses(answer: PositionAnswer) -> str:
    return ", ".join(
        f"{amount:,} {status.replace('_', ' ')}" for status, amount in answer.counts.items() if amount
    )


def _log_headline(result: PositionResult) -> str:
    answer = result.answer
    headline = f"{len(answer.fixes):,} epochs: {_statuses(answer)}."
    if precision := _precision(result):
        headline += f" A typical ok fix is within {number(precision.radius, 'm', 2)} at 95 %."
    if answer.accuracy:
        headline += f" The median horizontal error is {number(answer.accuracy.median, 'm', 3)}."
    return headline


def _rejections(anchors: Sequence[AnchorSummary]) -> str:
    """How many measurements were rejected, and from which anchors most."""
    worst = sorted((anchor for anchor in anchors if anchor.rejected), key=lambda anchor: -anchor.rejected)
    if not worst:
        return "none"
    rejected = sum(anchor.rejected for anchor in worst)
    total = sum(anchor.measurements for anchor in anchors)
    named = ", ".join(f"{anchor.id} ({anchor.rejected:,})" for anchor in worst[:_MOST_REJECTED])
    if len(worst) > _MOST_REJECTED:
        return f"{rejected:,} of {total:,}, most from {named}"
    return f"{rejected:,} of {total:,}, from {named}"


def _log_facts(result: PositionResult) -> list[Block]:
    answer = result.answer
    accuracy = []
    if errors := answer.accuracy:
        marks = (number(mark, "m", 3) for mark in (errors.median, errors.percentile_95, errors.worst))
        accuracy.append(("Horizontal error", "median {}, 95th percentile {}, worst {}".format(*marks)))
        if errors.inside is not None:
            accuracy.append(("Truth in the 95 % region", f"{100 * errors.inside:.0f} % of the ok fixes"))
    accuracy += _accuracy_rows(result, ", median")
    rows = [("Epochs", _statuses(answer)), *_calibration_rows(answer), _noise_row(answer)]
    rows.append(("Rejected", _rejections(answer.anchors)))
    if precision := _precision(result):
        rows.append(("DOP, median", number(precision.dop, digits=3)))
    if answer.track:
        rows += _track_rows(answer.track)
    else:
        routes = f"closed-form starts {answer.routes['closed_form']:,}, swarm {answer.routes['swarm']:,}"
        if searched := result.details.searched:
            routes += f" (it searched {count(searched, 'epoch')})"
        rows.append(("Found by", routes))
    if not accuracy:
        return [Facts("Log", rows)]
    return [Facts("Accuracy", accuracy), Facts("Log", rows)]


def _track_rows(track: TrackSummary) -> list[tuple[str, str]]:
    rows = [("Process noise", f"the velocity wanders by {number(track.process_noise, 'm/s', 2)} in a second")]
    if track.range_exponent:
        rows.append(("Noise by range", f"grows as its power {track.range_exponent:g}"))
    if track.persistence > 1:
        rows.append(
            ("Persistence", f"{number(track.persistence, digits=2)} measurements of an anchor count as one")
        )
    if track.restarts:
        rows.append(("Fresh starts", f"{track.restarts:,}, after gaps or jumps"))
    return rows


def _plan_headline(answer: PositionAnswer) -> str:
    anchors = count(len(answer.anchors), "anchor")
    site = answer.site
    if site is None:
        return "No map can be made of this layout."
    median, worst = (number(dop, digits=2) for dop in (site.median, site.worst))
    return f"With {anchors}, the DOP on the site is typically {median}, and {worst} at worst."


def _plan_facts(answer: PositionAnswer) -> list[Block]:
    if (site := answer.site) is None:
        return []
    rows = [(f"DOP, {name}", number(getattr(site, name), digits=3)) for name in ("best", "median", "worst")]
    if site.height is not None:
        rows.append(("At a height of", number(site.height, "m")))
    return [Facts("Site", rows)]


def _anchor_table(answer: PositionAnswer) -> list[Block]:
    anchors = answer.anchors
    note = ""
    if len(anchors) > _ANCHOR_ROWS:
        anchors = tuple(sorted(anchors, key=lambda anchor: -anchor.rejected)[:_ANCHOR_ROWS])
        note = f"The {_ANCHOR_ROWS} with most rejections, of {len(answer.anchors):,}; result.json has all. "
    decimals = decimals_for(answer.noise.sigma if answer.noise else 1.0)
    columns = {"Anchor": [anchor.id for anchor in anchors]}
    if anchors[0].position is not None:
        columns["Position"] = [
            position_text(anchor.position, answer.geodetic, 2 if answer.geodetic else 3) for anchor in anchors
        ]
    if len(answer.fixes) == 1:
        columns["Residual (m)"] = [fixed(anchor.bias, decimals=decimals) for anchor in anchors]
        columns["Use"] = [_use(anchor) for anchor in anchors]
        note += "A residual is measured minus predicted."
    elif len(answer.fixes):
        columns["Measured"] = [f"{anchor.measurements:,}" for anchor in anchors]
        columns["Rejected"] = [f"{anchor.rejected:,}" for anchor in anchors]
        columns["Bias (m)"] = [fixed(anchor.bias, decimals=decimals) for anchor in anchors]
        columns["Spread (m)"] = [fixed(anchor.spread, decimals=decimals) for anchor in anchors]
        if answer.calibration and (biases := answer.calibration.biases):
            columns["Taken out (m)"] = [fixed(biases[anchor.id], decimals=decimals) for anchor in anchors]
        note += "Bias is the median residual, and spread a robust sigma. The fits absorb part of each."
    return [Table("Anchors", list(columns), list(zip(*columns.values(), strict=True)), note)]


def _use(anchor: AnchorSummary) -> str:
    if anchor.rejected:
        return "rejected"
    return "kept" if anchor.measurements else "not measured"


def _fix_table(answer: PositionAnswer) -> list[Block]:
    if len(answer.fixes) < 2:
        return []
    status = answer.fixes._arrays.status
    # Up to half of the rows go to fixes that are not ok, and the rest to the start of the log.
    flagged = np.flatnonzero(status != OK)[: _FIX_ROWS // 2]
    leading = np.setdiff1d(np.arange(min(len(status), _FIX_ROWS)), flagged)
    shown = np.union1d(flagged, leading[: _FIX_ROWS - len(flagged)])
    fixes = [answer.fixes[int(epoch)] for epoch in shown]
    decimals = decimals_for(float(np.median([rms_uncertainty(fix) for fix in fixes])))
    rows = [
        (
            str(fix.epoch),
            fix.status.replace("_", " "),
            position_text(fix.position, answer.geodetic, decimals),
            number(rms_uncertainty(fix) or None, digits=2),
            number(fix.protection_level, digits=2),
            fixed(fix.dop, decimals=1),
            _listed(fix.rejected),
        )
        for fix in fixes
    ]
    if len(shown) == len(status):
        note = ""
    elif len(flagged):
        note = "The first fixes, and the first that are not ok; fixes.csv has all."
    else:
        note = "The first fixes; fixes.csv has all."
    return [
        Table(
            "Fixes",
            ("Epoch", "Status", "Position", "RMS (m)", "Protection (m)", "DOP", "Rejected"),
            rows,
            note,
        )
    ]


def _settings(result: PositionResult) -> list[tuple[str, str]]:
    answer = result.answer
    scenario = result.scenario
    read = {file.name for file in result.reading}
    # The reading names the other files, and knows an upload by its user's name.
    unnamed = ("mounts",) if result.reading else ("anchors", "measurements", "truth", "mounts")
    rows = [
        (key.capitalize(), scenario[key].rsplit("/", 1)[-1])
        for key in unnamed
        if isinstance(scenario.get(key), str)
    ]
    rows = [(part, name) for part, name in rows if name not in read]
    if not result.reading and len(answer.fixes):
        rows.append(("Data", f"{count(len(answer.anchors), 'anchor')}, {count(len(answer.fixes), 'epoch')}"))
    model = _MODELS[answer.model]
    if answer.track and answer.model == "pseudorange":
        model = "Pseudoranges, with a clock that drifts"
    rows.append(("Model", model))
    if answer.geodetic:
        frame = "WGS84"
    elif result.details.origin:
        frame = "Earth-centred"
    else:
        frame = "Cartesian"
    height = scenario.get("height")
    solved = f"{result.details.solved_axes}D"
    if height is not None:
        solved += f" at a height of {number(height, 'm', 6)}"
    rows.append(("Coordinates", f"{frame}, solved in {solved}"))
    if scenario.get("distance") == "surface":
        rows.append(("Distances", "along the ellipsoid, with no heights"))
    if "speed" in scenario:
        rows.append(("Signal speed", number(scenario["speed"], "m/s", 9)))
    if len(answer.fixes):
        rows.append(
            ("Wrong measurements", "taken to be too long" if scenario.get("nlos") else "may be long or short")
        )
    for axis, ends in scenario.get("region", {}).items():
        if axis == "polygon":
            rows.append(("Site", f"a polygon of {len(result.details.outline)} corners"))
            continue
        unit = "°" if axis in ("lat", "lon") else "m"
        rows.append(
            (f"Region, {axis}", " to ".join("open" if end is None else number(end, unit, 9) for end in ends))
        )
    limits = scenario.get("limits", {})
    stated = [
        text.format(limits[key])
        for key, text in _LIMITS.items()
        if key in limits and (key == "dop" or len(answer.fixes))
    ]
    if stated:
        rows.append(("Limits", ", ".join(stated)))
    return rows
