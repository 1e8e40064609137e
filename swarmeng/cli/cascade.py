"""``swarmeng cascade``."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from swarmeng.errors import InputError
from swarmeng.inputs.reading import TABLE_SUFFIXES

from .execute import execute
from .options import PARALLEL, Options, option, shared_options


@shared_options(without=PARALLEL)
def command(
    inner: Annotated[
        str, typer.Argument(metavar="INNER", help="A transfer function or a log; or a .ulg, or 'altitude'.")
    ],
    outer: Annotated[
        str | None, typer.Argument(metavar="OUTER", help="A transfer function or a log.")
    ] = None,
    inner_type: Annotated[
        str | None, option("--inner-type", "TYPE", "p, pi, pd or pid (the default).")
    ] = None,
    outer_type: Annotated[str | None, option("--outer-type", "TYPE", "Likewise; p for a craft.")] = None,
    inner_keys: Annotated[
        list[str] | None, option("--inner", "KEY=VALUE", "A key of [inner], such as kp=2. May be repeated.")
    ] = None,
    outer_keys: Annotated[list[str] | None, option("--outer", "KEY=VALUE", "A key of [outer].")] = None,
    plant_keys: Annotated[
        list[str] | None, option("--plant", "KEY=VALUE", "A key of [plant], such as mass=1.2kg.")
    ] = None,
    axis: Annotated[str | None, option("--axis", "AXIS", "Of a flight: roll, pitch or yaw.")] = None,
    target: Annotated[str | None, option("--target", "DEVICE", "plc, px4, arduino or simulink.")] = None,
    sample_time: Annotated[str | None, option("--sample-time", "TIME", "Of both controllers.")] = None,
    goal: Annotated[
        str | None, option("--minimize", "GOAL", "iae_load (the default), iae, settling_time.")
    ] = None,
    setpoint: Annotated[str | None, option("--setpoint", "X", "The size of the set point's step.")] = None,
    duration: Annotated[str | None, option("--duration", "TIME", "How long the step is simulated.")] = None,
    ms: Annotated[
        str | None,
        option("--ms", "X", "Limit on the peak sensitivity, in both loops and at the actuator; else 1.6."),
    ] = None,
    mt: Annotated[str | None, option("--mt", "X", "Limit on the peak complementary sensitivity.")] = None,
    iae_load: Annotated[str | None, option("--iae-load", "X", "Limit on the load-disturbance IAE.")] = None,
    overshoot: Annotated[str | None, option("--overshoot", "PERCENT", "Maximum overshoot.")] = None,
    settling: Annotated[str | None, option("--settling-time", "TIME", "Maximum 2 % settling time.")] = None,
    climb_rate: Annotated[
        str | None, option("--climb-rate", "SPEED", "Limit on the commanded climb rate.")
    ] = None,
    mass_range: Annotated[str | None, option("--mass-range", "RANGE", "Such as '1 kg to 1.5 kg'.")] = None,
    payload: Annotated[str | None, option("--payload", "MASS", "Taken on in the hover.")] = None,
    gust: Annotated[str | None, option("--gust", "FORCE", "A downward force in the hover.")] = None,
    gust_duration: Annotated[str | None, option("--gust-duration", "TIME", "Else 1 s.")] = None,
    payload_deviation: Annotated[
        str | None, option("--payload-deviation", "LENGTH", "Maximum height error after the payload change.")
    ] = None,
    gust_deviation: Annotated[
        str | None, option("--gust-deviation", "LENGTH", "Maximum height error in the gust.")
    ] = None,
    *,
    options: Options,
) -> None:
    """Tune both loops of a cascade at once: u -> INNER -> y2 -> OUTER -> y1.

    A PX4 flight, or the word altitude, stands for both plants.
    """
    tables: dict[str, dict[str, Any]] = {
        "plant": {"axis": axis},
        "inner": {"type": inner_type},
        "outer": {"type": outer_type},
    }
    if inner.lower() == "altitude":
        tables["plant"]["model"] = "altitude"
    elif inner.lower().endswith(".ulg"):
        tables["plant"]["flight_log"] = inner
    else:
        tables["inner"] |= _source(inner) | {"axis": tables["plant"].pop("axis")}
    if outer is not None:
        tables["outer"] |= _source(outer)
    for name, pairs in (("plant", plant_keys), ("inner", inner_keys), ("outer", outer_keys)):
        for pair in pairs or ():
            key, equals, value = (part.strip() for part in pair.partition("="))
            if not equals:
                raise InputError(f"'{pair[:40]}' is not KEY=VALUE. Write it as in kp=2.", key=f"--{name}")
            tables[name][key] = value.split(",") if key == "disturbances" else value
    given = {
        "kind": "cascade",
        **tables,
        "controller": {"target": target, "sample_time": sample_time},
        "goal": {"minimize": goal, "setpoint": setpoint, "duration": duration},
        "limits": {
            "ms": ms,
            "mt": mt,
            "iae_load": iae_load,
            "overshoot": overshoot,
            "settling_time": settling,
            "climb_rate": climb_rate,
            "payload_deviation": payload_deviation,
            "gust_deviation": gust_deviation,
        },
        "uncertainty": {"mass": mass_range},
        "disturbances": {"payload": payload, "gust": gust, "gust_duration": gust_duration},
    }
    execute(given, "cascade", options)


def _source(text: str) -> dict[str, str]:
    return {"step_test" if text.lower().endswith(TABLE_SUFFIXES) else "transfer_function": text}
