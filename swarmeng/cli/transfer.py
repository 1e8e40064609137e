"""`swarmeng transfer`."""

from typing import Annotated

import typer

from . import orbit_flags as flags
from .execute import execute
from .options import PARALLEL, Options, option, shared_options


@shared_options(without=PARALLEL)
def command(
    start: flags.Start,
    target: Annotated[str, option("--to", "ORBIT", "Where it is to go.")],
    inclination: Annotated[
        str | None, option("--inclination", "ANGLE", "Of the start orbit. [default: 0]")
    ] = None,
    to_inclination: Annotated[
        str | None, option("--to-inclination", "ANGLE", "Of the target; or same, any, sso. [default: 0]")
    ] = None,
    body: flags.Body = None,
    mu: flags.Mu = None,
    epoch: flags.Epoch = None,
    impulses: Annotated[
        str | None, option("--impulses", "N", "At most this many burns, up to 3. [default: 2]")
    ] = None,
    time: Annotated[str | None, option("--time", "TIME", "Maximum time of flight.")] = None,
    max_radius: flags.MaxRadius = None,
    min_altitude: flags.MinAltitude = None,
    j2: flags.J2 = False,
    mass: flags.Mass = None,
    isp: flags.Isp = None,
    thrust: flags.Thrust = None,
    dry_mass: flags.DryMass = None,
    margin: flags.Margin = None,
    burns: flags.Burns = None,
    tolerance: flags.Tolerances = None,
    time_sweep: Annotated[
        bool, typer.Option("--time-sweep", help="Plot delta-v against time of flight.")
    ] = False,
    depart: Annotated[
        str | None, option("--depart", "DATES", "Between planets: a date, or FIRST..LAST.")
    ] = None,
    arrive: Annotated[
        str | None, option("--arrive", "DATES", "Between planets: a date, or FIRST..LAST.")
    ] = None,
    *,
    options: Options,
) -> None:
    """Plan the cheapest transfer between two orbits or two planets.

    An ORBIT is an altitude ("300 km"), two altitudes ("300 x 35786 km"), geo, gto, "sso 700 km", a planet, a
    TLE, OMM or OPM file, or a scenario's keys ("radius=42164 km", "a=12000 km, e=0.3, argp=70"). Bare angles
    are degrees.

    \b
    swarmeng transfer --from "300 km" --to geo --inclination 28.5
    swarmeng transfer --from earth --to mars --depart 2020-06-01..2020-09-30
    """
    given = {
        "kind": "transfer",
        "body": body,
        "mu": mu,
        "epoch": epoch,
        "from": start if inclination is None else f"{start}, inclination={inclination}",
        "to": target if to_inclination is None else f"{target}, inclination={to_inclination}",
        "limits": {
            "impulses": impulses,
            "time": time,
            "max_radius": max_radius,
            "min_altitude": min_altitude,
        },
        "forces": {"j2": j2 or None},
        "spacecraft": {"mass": mass, "isp": isp, "thrust": thrust, "dry_mass": dry_mass, "margin": margin},
        "burns": flags.burn_tables(burns),
        "tolerance": flags.tolerance_table(tolerance),
        "analysis": {"time_sweep": time_sweep or None},
        "window": {"depart": depart, "arrive": arrive},
    }
    execute(given, "transfer", options)
