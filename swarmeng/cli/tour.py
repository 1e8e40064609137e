"""`swarmeng tour`."""

from typing import Annotated

import typer

from .execute import execute
from .options import PARALLEL, Options, option, shared_options


@shared_options(without=PARALLEL)
def command(
    depart: Annotated[
        str, option("--depart", "DATES", 'The first and the last, as in "2029-01-01..2031-12-31".')
    ],
    sequence: Annotated[
        str | None, option("--sequence", "PLANETS", 'From first to last, as in "earth,venus,mercury".')
    ] = None,
    start: Annotated[
        str | None, option("--from", "END", 'A planet, a parking orbit, or both: "earth, altitude=300 km".')
    ] = None,
    target: Annotated[str | None, option("--to", "END", "The same, for the arrival.")] = None,
    via: Annotated[
        str | None, option("--via", "PLANETS", "Search the sequences of flybys of these planets.")
    ] = None,
    max_flybys: Annotated[str | None, option("--max-flybys", "N", "With --via. [default: 2]")] = None,
    deep_space_burns: Annotated[
        bool, typer.Option("--deep-space-burns", help="Burn once on each leg, and not at the flybys.")
    ] = False,
    arrive: Annotated[str | None, option("--arrive", "DATES", "The first and the last arrival.")] = None,
    legs: Annotated[
        str | None, option("--legs", "TIMES", 'The range of each leg, as in "30..400 d, 100..470 d".')
    ] = None,
    flyby_altitude: Annotated[
        str | None,
        option("--flyby-altitude", "LENGTHS", 'Minimum altitude: one, or "venus=300 km, earth=400 km".'),
    ] = None,
    time: Annotated[str | None, option("--time", "TIME", "Maximum time of flight.")] = None,
    c3: Annotated[str | None, option("--c3", "C3", 'Maximum launch energy, as in "20 km2/s2".')] = None,
    arrival_speed: Annotated[
        str | None, option("--arrival-speed", "SPEED", "Maximum excess speed at arrival.")
    ] = None,
    revolutions: Annotated[
        str | None, option("--revolutions", "N", "Maximum whole revolutions on an arc. [default: 2]")
    ] = None,
    ephemeris: Annotated[
        str | None, option("--ephemeris", "NAME", "astropy or gtop. [default: astropy]")
    ] = None,
    *,
    options: Options,
) -> None:
    """Plan a flight between planets by way of flybys.

    \b
    swarmeng tour --sequence earth,venus,mercury --depart 1973-06-01..1974-06-01
    swarmeng tour --from earth --to jupiter --via venus,earth --depart 2029-01-01..2031-12-31
    """
    given = {
        "kind": "tour",
        "sequence": sequence,
        "from": start,
        "to": target,
        "via": via,
        "max_flybys": max_flybys,
        "deep_space_burns": deep_space_burns or None,
        "ephemeris": ephemeris,
        "window": {"depart": depart, "arrive": arrive, "legs": legs},
        "limits": {
            "flyby_altitude": flyby_altitude,
            "time": time,
            "c3": c3,
            "arrival_speed": arrival_speed,
            "revolutions": revolutions,
        },
    }
    execute(given, "tour", options)
