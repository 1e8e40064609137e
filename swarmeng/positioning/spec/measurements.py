"""Measurements in long form, in wide form or as arrays, brought to one row each."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swarmeng.arrays import Array, BoolArray, IntArray
from swarmeng.errors import InputError
from swarmeng.gravity import caution, misread
from swarmeng.inputs.clock import Clock
from swarmeng.inputs.quantities import conversion_factor, is_time_unit
from swarmeng.inputs.tables import Column
from swarmeng.report.numbers import count

from ..model.ragged import boundaries
from .anchors import Anchors
from .column_names import ID, MEASURED
from .columns import Coordinates, Sheet
from .epoch_times import epoch_clock, read_epochs
from .inline_arrays import Inline
from .scenario import SPEED_OF_LIGHT, Model, PositionScenario

_VALUE = r"pseudorange|range|distance|dist|difference|diff|tdoa|toa|anchor|r|d|a"
_SIGMA = r"sigma|stdev|stddev|std|sd"


@dataclass
class Rows:
    """``epoch``, ``anchor`` and ``reference`` index ``epochs`` and ``names``. ``places`` go by row."""

    model: Model
    epochs: NDArray[Any]
    names: list[str]
    epoch: IntArray
    anchor: IntArray
    values: Array
    sigmas: Array | None = None
    reference: IntArray | None = None
    places: Coordinates | None = None
    clock: Clock | None = None
    """The time of each epoch, where that is known."""

    def take(self, rows: NDArray[Any]) -> None:
        """Keep these rows. In place, as a long log should not be held twice."""
        for name in ("epoch", "anchor", "values", "sigmas", "reference"):
            if (column := getattr(self, name)) is not None:
                setattr(self, name, column[rows])
        if self.places is not None:
            self.places = Coordinates(self.places.values[rows], self.places.geodetic)

    def keep_epochs(self, kept: BoolArray) -> None:
        """Keep these epochs, and their rows."""
        self.take(kept[self.epoch])
        self.epoch = (np.cumsum(kept, dtype=np.int32) - 1)[self.epoch]
        self.epochs = self.epochs[kept]
        if self.clock is not None:
            self.clock = self.clock.take(kept)


def default_model(spec: PositionScenario) -> Model:
    """The model where no header says which."""
    if spec.model:
        return spec.model
    return "range" if spec.reference is None else "tdoa"


def holds_measurements(sheet: Sheet) -> bool:
    """Whether a file that was given as the anchors has their ranges too."""
    return any(sheet.find(role) for role in MEASURED)


def rows_from_sheet(sheet: Sheet, anchors: Anchors | None, spec: PositionScenario) -> Rows:
    """Read the wide form if columns are named after anchors, and otherwise the long form."""
    if anchors:
        columns, sigma_columns = _anchor_columns(sheet, anchors)
        has_ids = sheet.is_named("anchor") or bool(sheet.table.matches(*ID))
        long = holds_measurements(sheet) and (len(columns) < 2 or has_ids)
        if columns and not long:
            return _wide(sheet, anchors, spec, columns, sigma_columns)
    return _long(sheet, anchors, spec)


def _long(sheet: Sheet, anchors: Anchors | None, spec: PositionScenario) -> Rows:
    sheet.part = "measurements"  # it may have been given as the anchors
    model = spec.model or _implied_model(sheet, spec)
    roles = {
        "range": ("range", "pseudorange"),
        "pseudorange": ("pseudorange", "range"),
        "tdoa": ("difference", "range", "pseudorange"),
    }[model]
    measured = sheet.take(*roles)
    if measured is None:
        example = "epoch,anchor,reference,difference" if model == "tdoa" else "epoch,anchor,range"
        each = f", nor one for each anchor ({', '.join(anchors.names[:6])})" if anchors else ""
        raise sheet.lacks(f"column '{roles[0]}'{each}", example)
    values = sheet.lengths(roles[0], measured, measured=True)
    present = ~np.isnan(values)
    which = sheet.take("anchor")
    reference = sheet.take("reference") if model == "tdoa" else None
    sigma = sheet.take("sigma")
    epoch: IntArray = np.zeros(len(values), dtype=np.int32)
    rows = Rows(model, np.zeros(1, dtype=np.int64), anchors.names if anchors else [], epoch, epoch, values)
    if anchors is None:
        rows.places = sheet.coordinates(spec.geodetic, present)
        if rows.places is None:
            raise sheet.fault(
                "gives no place for its anchors. Name a file of anchors, or add columns x, y and z."
            )
    elif any(sheet.find(axis) for axis in ("x", "lat")):
        sheet.notes.append("Its coordinates were left unused, as the anchors have their own.")
    anchors_repeat = which is not None and 2 * len(which.labels()[0]) <= len(values)
    if epochs := read_epochs(sheet, several=anchors_repeat):
        rows.epochs = epochs.labels
        rows.epoch = epoch = epochs.codes
        rows.clock = epoch_clock(epochs)
    if tag := sheet.find("tag"):
        _, tags = tag.labels()
        first_tag = np.zeros(len(rows.epochs), dtype=np.int64)
        first_tag[epoch[::-1]] = tags[::-1]
        sheet.refuse(tags != first_tag[epoch], "a second tag shares this epoch. Give each tag its own file.")
    if which is not None:
        rows.anchor = _indices(sheet, which, anchors, rows.names)
    else:
        rows.anchor = _by_order(epoch)
        if anchors is None:
            rows.names = [str(number + 1) for number in range(int(rows.anchor.max()) + 1)]
        elif np.any(np.bincount(epoch) != len(anchors.names)):
            raise sheet.lacks("column 'anchor'", "epoch,anchor,range")
        else:
            sheet.warn(misread("has no column 'anchor', so its rows were paired with the anchors in order."))
    if reference is not None:
        rows.reference = _indices(sheet, reference, anchors, rows.names)
    if sigma is not None:
        rows.sigmas = sheet.sigmas("sigma", sigma, measured, present)
    if missing := int((~present).sum()):
        sheet.warn(caution(f"{count(missing, 'row')} with no '{measured.header}' left out."))
        sheet.drop(missing, f"with no {roles[0]}")
        rows.take(present)
    return rows


def _implied_model(sheet: Sheet, spec: PositionScenario) -> Model:
    if spec.reference is not None or sheet.is_named("difference"):
        return "tdoa"
    if sheet.find("difference") and (sheet.find("reference") or not sheet.find("range")):
        return "tdoa"
    if sheet.is_named("pseudorange") or (sheet.find("pseudorange") and not sheet.find("range")):
        return "pseudorange"
    return "range"


def _indices(sheet: Sheet, column: Column, anchors: Anchors | None, known: list[str]) -> IntArray:
    """Each row's place among the anchors. Where there is no list of them, ``known`` grows."""
    labels, codes = sheet.labels(column)
    if anchors is None:
        index = {name: place for place, name in enumerate(known)}
        found = [index.setdefault(label, len(index)) for label in labels]
        known[:] = index
        return np.array(found, dtype=np.int32)[codes]
    places = [anchors.find(label) for label in labels]
    if None in places:
        stranger = places.index(None)
        sheet.refuse(codes == stranger, anchors.unknown(labels[stranger]))
    return np.array(places, dtype=np.int32)[codes]


def _by_order(epoch: IntArray) -> IntArray:
    """Each row's place within its epoch."""
    order = np.argsort(epoch, kind="stable")
    places = np.empty(len(epoch), dtype=np.int32)
    places[order] = np.arange(len(epoch)) - boundaries(np.bincount(epoch))[epoch[order]]
    return places


def _anchor_columns(sheet: Sheet, anchors: Anchors) -> tuple[dict[int, Column], dict[int, Column]]:
    """The columns of values and of sigmas that are named after anchors, as "A1", "range_A1" or "A1 sigma"."""
    values: dict[int, Column] = {}
    sigmas: dict[int, Column] = {}
    for column in sheet.table.columns if sheet.table.has_header else ():
        readings = [(values, column.header), (values, column.name)]
        for home, words in ((sigmas, _SIGMA), (values, _VALUE)):
            patterns = (rf"(?:{words})[\s_.:-]*(?:to[\s_]+)?(.+)", rf"(.+?)[\s_.:-]+(?:{words})")
            # A one-letter anchor must not claim a word that begins like an affix, such as "dt".
            matches = (re.fullmatch(pattern, column.name, re.IGNORECASE) for pattern in patterns)
            readings += [(home, match[1]) for match in matches if match and column.name.lower() != "dt"]
        for home, name in readings:
            if (place := anchors.find(name)) is not None:
                if place in home:
                    raise sheet.fault(
                        f"the columns '{home[place].header}' and '{column.header}' both name "
                        f"the anchor '{anchors.names[place]}'. Remove one."
                    )
                home[place] = column
                break
    return values, sigmas


def _wide(
    sheet: Sheet,
    anchors: Anchors,
    spec: PositionScenario,
    columns: dict[int, Column],
    sigma_columns: dict[int, Column],
) -> Rows:
    sheet.used += columns.values()
    length = len(sheet.table)
    like = next((column for column in columns.values() if column.unit), None)
    values = np.full((length, len(anchors.names)), np.nan)
    for place, column in columns.items():
        values[:, place] = sheet.lengths(f"anchor {anchors.names[place]}", column, like, measured=True)
    sigmas = None
    if sigma_columns or (shared := sheet.take("sigma")):
        sigmas = np.ones_like(values)
        for place, column in columns.items():
            sigma = sigma_columns.get(place) if sigma_columns else shared
            if sigma is None:
                raise sheet.fault(
                    f"has sigmas for some anchors, but none for '{anchors.names[place]}'. Give all or none."
                )
            role = f"sigma {anchors.names[place]}" if sigma_columns else "sigma"
            sigmas[:, place] = sheet.sigmas(role, sigma, column, ~np.isnan(values[:, place]))
    reference = sheet.take("reference") if spec.model in (None, "tdoa") else None
    model = "tdoa" if reference else default_model(spec)
    rows = _from_grid(model, np.arange(length), anchors, values, sigmas)
    if epochs := read_epochs(sheet, several=True):  # each row is an epoch, even if it shares its label
        rows.epochs = epochs.labels[epochs.codes]
        if epochs.clock is not None and np.isfinite(epochs.clock.seconds).all():
            rows.clock = epochs.clock
    lacking = set(range(len(anchors.names))) - set(columns)
    if reference is not None:
        rows.reference = _indices(sheet, reference, anchors, [])[rows.epoch]
    elif model == "tdoa" and spec.reference is None and len(lacking) == 1:
        place = lacking.pop()
        rows.reference = np.full_like(rows.anchor, place)
        sheet.warn(misread(f"'{anchors.names[place]}' has no column, and was taken as the reference."))
    return rows


def rows_from_array(given: Inline, anchors: Anchors, spec: PositionScenario) -> Rows:
    """Measurements that were given as numbers."""
    model = default_model(spec)
    timed = given.seconds or (spec.speed is not None and not given.has_unit)
    reference = anchors.find(spec.reference) if spec.reference is not None else 0
    if reference is None:
        raise InputError(anchors.unknown(str(spec.reference)), key="reference")
    skipped = reference if model == "tdoa" else None
    values = _grid(given, anchors, "measurements", skipped)
    if spec.range_unit and not given.has_unit:
        timed = is_time_unit(spec.range_unit)
        values = values * conversion_factor(spec.range_unit, "s" if timed else "m")
    if timed:
        values = values * (spec.speed or SPEED_OF_LIGHT)
    sigmas = None
    if isinstance(spec.sigma, Inline):
        sigmas = _grid(spec.sigma, anchors, "sigma", skipped)
        if len(sigmas) not in (1, len(values)) or np.any(np.isnan(sigmas) & ~np.isnan(values)):
            raise InputError(
                "must be one number, one for each anchor, or one for each measurement.", key="sigma"
            )
        sigmas = np.broadcast_to(sigmas, values.shape)
    rows = _from_grid(model, np.arange(len(values)), anchors, values, sigmas)
    if model == "tdoa" and (
        spec.reference is not None or (np.isnan(values[:, reference]).all() and given.names is None)
    ):
        rows.reference = np.full_like(rows.anchor, reference)
    places = anchors.places
    if places.values.ndim == 3 and len(places.values) != len(values):
        raise InputError(
            f"move through {len(places.values)} epochs, but {len(values)} are measured. "
            "Give as many of each.",
            key="anchors",
        )
    return rows


def _grid(given: Inline, anchors: Anchors, key: str, skipped: int | None) -> Array:
    """An array shaped (epochs, anchors). Time differences may leave out the column of their reference."""
    values = np.atleast_2d(given.values if given.names is None else given.values.T)
    width = len(anchors.names)
    if values.ndim == 2 and given.names is not None:
        grid = np.full((len(values), width), np.nan)
        for name, column in zip(given.names, values.T, strict=True):
            if (place := anchors.find(name)) is None:
                raise InputError(anchors.unknown(name), key=key)
            grid[:, place] = column
        return grid
    if values.ndim == 2 and skipped is not None and values.shape[1] == width - 1:
        return np.insert(values, skipped, np.nan, axis=1)
    if values.ndim != 2 or values.shape[1] != width:
        raise InputError(
            f"has shape {given.values.shape}, but there are {width} anchors. "
            "Give one value an anchor, or a row of them an epoch, with NaN where one is missing.",
            key=key,
        )
    return values


def _from_grid(
    model: Model, epochs: NDArray[Any], anchors: Anchors, values: Array, sigmas: Array | None
) -> Rows:
    present = ~np.isnan(values)
    epoch, anchor = (part.astype(np.int32) for part in np.nonzero(present))
    return Rows(
        model,
        epochs,
        anchors.names,
        epoch,
        anchor,
        values[present],
        None if sigmas is None else sigmas[present],
    )
