"""The form of positioning."""

from __future__ import annotations

from ..fields import Field, Form, Group
from .common import RUN, choice, table_fields

_MODELS = {
    "": "As the header says, or else ranges",
    "range": "Ranges",
    "pseudorange": "Pseudoranges",
    "tdoa": "Time differences of arrival (TDOA)",
}
_CALIBRATIONS = {
    "": "Default",
    "none": "None",
    "common": "One common bias",
    "anchors": "A bias per anchor",
    "truth": "From true positions",
    "auto": "Automatic",
}

POSITION = Form(
    kind="position",
    title="Position",
    summary=(
        "Turn measured ranges into fixes, with their uncertainty and the measurements that were not believed."
    ),
    groups=[
        Group(
            "Locate",
            [
                Field(
                    "anchors",
                    "Anchors",
                    example="position-anchors.csv",
                    hint="id,x,y[,z] or id,lat,lon[,height]",
                    control="file",
                ),
                Field(
                    "measurements",
                    "Measurements",
                    example="position-ranges.csv",
                    hint="[epoch,]anchor,range[,sigma]",
                    control="file",
                ),
                Field(
                    "truth",
                    "True positions",
                    hint="Optional, and used only to score the fixes",
                    control="file",
                ),
                Field("columns", "Columns", hint="One a line, such as range = rttDist", control="table"),
                Field("range_unit", "Unit of ranges", hint="If the header does not say, such as mm"),
                Field("coordinate_unit", "Unit of x, y and z", hint="If the header does not say"),
                Field("nlos", "Non-line-of-sight: wrong ranges are too long", control="flag"),
                Field("track", "Track: one path through time", control="flag"),
                choice("calibrate", "Calibration", _CALIBRATIONS),
                choice("distance", "Distance", {"": "Straight line", "surface": "Along the ellipsoid"}),
                Field("speed", "Propagation speed", hint="For times, such as 343 m/s"),
                Field("limits.accuracy", "Maximum protection level", hint="Such as 0.5 m"),
                *table_fields(""),
            ],
            switch="Task",
        ),
        Group(
            "Place anchors",
            [
                Field("place", "Anchors to place", example="5"),
                Field(
                    "region.polygon",
                    "Floor",
                    example="0, 0\n30, 0\n30, 20\n0, 20",
                    hint="A corner a line: x, y",
                    control="rows",
                ),
                Field("walls", "Walls that block", hint="One a line: x1, y1, x2, y2", control="rows"),
                Field(
                    "mounts",
                    "Mounts",
                    hint="One a line: x, y or x1, y1, x2, y2. Empty: anywhere",
                    control="rows",
                ),
                Field("anchor_height", "Height of the anchors", hint="Such as 3 m, with a known height"),
                Field("lose_one", "Any one anchor may be lost", control="flag"),
                Field("limits.dop", "Maximum dilution of precision (DOP)"),
            ],
            switch="Task",
        ),
        Group(
            "Model",
            [
                choice("model", "Measured", _MODELS, wide=True),
                Field("height", "Known height", hint="Such as 1.4 m"),
                Field("sigma", "Measurement noise σ", hint="Empty: estimated from the data"),
            ],
        ),
        RUN,
    ],
)
