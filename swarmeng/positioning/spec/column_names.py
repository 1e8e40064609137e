"""The names that each column of this domain goes by."""

from __future__ import annotations


def _words(listing: str) -> tuple[str, ...]:
    return tuple(listing.split(", "))


def _axis(*names: str) -> tuple[str, ...]:
    around = _words(
        "pos, position, coord, coordinate, anchor, sat, sv, ecef, gps, true, truth, centre, center"
    )
    return (*names, *(form for word in around for form in (f"{word} {names[0]}", f"{names[0]} {word}")))


def _with_hemispheres(names: tuple[str, ...], hemispheres: str) -> tuple[str, ...]:
    suffixed = (f"{name} {suffix}" for name in names for suffix in (*hemispheres.split(), "dd"))
    return (*_axis(*names), *suffixed, f"gps {names[1]}")


_THINGS = _words(
    "anchor, beacon, station, base station, satellite, sat, sv, ap, node, sensor, receiver, transmitter, "
    "sphere"
)
_AS_ID = ("", " id", " name", " no", " number", " label")

ID = (*(thing + suffix for thing in _THINGS for suffix in _AS_ID), "prn", "bssid", "mac")
ANY_ID = ("id", "name", "label", "point", "no", "number", "#")
TIME = ("time", "t", "timestamp", "time stamp", "datetime", "date time", "utc", "tow", "gps time")

NAMES: dict[str, tuple[tuple[str, ...], ...]] = {
    "epoch": (
        ("epoch", "epoch id", "epoch no", "fix", "sample", "frame", "step", "seq", "sequence", "cycle"),
    ),
    "time": (TIME,),
    "anchor": (ID, ANY_ID),
    "range": (
        _words(
            "range, ranges, distance, distances, dist, radius, r, d, rho, measured range, measured distance, "
            "slant range, measurement, tof, time of flight"
        ),
    ),
    "pseudorange": (_words("pseudorange, pseudoranges, pr, toa, time of arrival, arrival time, arrival"),),
    "difference": (
        _words(
            "difference, diff, tdoa, range difference, range diff, distance difference, time difference, "
            "delta, dt"
        ),
    ),
    "reference": (_words("reference, ref, reference anchor, ref anchor, reference id, ref id, master"),),
    "sigma": (
        _words(
            "sigma, std, stdev, stddev, sd, standard deviation, uncertainty, σ, range sigma, range std, "
            "sigma range"
        ),
    ),
    "tag": (("tag", "tag id", "target", "target id"),),
    "x": (_axis("x", "easting", "east"),),
    "y": (_axis("y", "northing", "north"),),
    "z": (_axis("z", "height", "up", "altitude", "alt", "elevation", "elev", "h", "ellipsoidal height"),),
    "lat": (_with_hemispheres(("lat", "latitude"), "n s north south"),),
    "lon": (_with_hemispheres(("lon", "longitude", "long", "lng"), "e w east west"),),
}
"""By role, which is also a key of ``columns``: groups of names, of which an earlier one is tried first."""

MEASURED = ("range", "pseudorange", "difference")
COORDINATES = ("x", "y", "z", "lat", "lon")

OWN_ROLES = {
    "anchors": {"anchors_id": "anchor"},
    "truth": {f"truth_{role}": role for role in ("epoch", "time", *COORDINATES)},
}
"""By file: the keys of ``columns`` that hold for it alone, each with the role that it names there."""
