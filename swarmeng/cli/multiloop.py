"""``swarmeng multiloop``."""

from __future__ import annotations

from typing import Annotated

import typer

from swarmeng.inputs.reading import TABLE_SUFFIXES

from .execute import execute
from .options import PARALLEL, Options, option, shared_options
from .table_flags import TABLE, TableFlags, table_flags


@shared_options(without=PARALLEL)
@table_flags(TABLE)
def command(
    plant: Annotated[
        list[str], typer.Argument(metavar="PLANT...", help="A row an output, with commas in it; or a log.")
    ],
    structure: Annotated[str | None, option("--structure", "KIND", "diagonal (the default) or full.")] = None,
    pairing: Annotated[
        str | None, option("--pairing", "INPUTS", "Of each output, as in 2,1; or auto.")
    ] = None,
    controller_type: Annotated[str | None, option("--type", "TYPE", "pi or pid (the default).")] = None,
    target: Annotated[str | None, option("--target", "DEVICE", "plc or simulink.")] = None,
    tf: Annotated[str | None, option("--derivative-filter", "TIME", "The same for every element.")] = None,
    kp: Annotated[str | None, option("--kp", "MATRIX", "Hold kp, as in '1,0;0,2': a row an input.")] = None,
    ki: Annotated[str | None, option("--ki", "MATRIX", "Hold ki.")] = None,
    kd: Annotated[str | None, option("--kd", "MATRIX", "Hold kd.")] = None,
    b: Annotated[str | None, option("--b", "X", "The set-point weight on kp; else 1.")] = None,
    c: Annotated[str | None, option("--c", "X", "The set-point weight on kd; else 0.")] = None,
    goal: Annotated[
        str | None, option("--minimize", "GOAL", "iae_load (the default) or low_frequency_sensitivity.")
    ] = None,
    ms: Annotated[str | None, option("--ms", "X", "Limit on the peak singular value of S; else 1.6.")] = None,
    mt: Annotated[str | None, option("--mt", "X", "Limit on the peak singular value of T.")] = None,
    control_sensitivity: Annotated[
        str | None, option("--control-sensitivity", "X", "Limit on the peak singular value of C S.")
    ] = None,
    iae_load: Annotated[str | None, option("--iae-load", "X", "Limit on the load-disturbance IAE.")] = None,
    input_scale: Annotated[
        str | None, option("--input-scale", "LIST", "What counts as 1, as in 10,2.")
    ] = None,
    output_scale: Annotated[str | None, option("--output-scale", "LIST", "Likewise for the outputs.")] = None,
    time: Annotated[str | None, option("--time", "COLUMN", "A log's time, by name or number.")] = None,
    inputs: Annotated[list[str] | None, option("--input", "COLUMN", "A log's input. Repeat it.")] = None,
    outputs: Annotated[list[str] | None, option("--output", "COLUMN", "A log's output. Repeat it.")] = None,
    *,
    table: TableFlags,
    options: Options,
) -> None:
    """Tune up to four interacting loops together, as for "2/(s+1), 1/(3s+1)" "1/(2s+1), exp(-s)/(s+1)"."""
    is_log = len(plant) == 1 and plant[0].lower().endswith(TABLE_SUFFIXES)
    given = {
        "kind": "multiloop",
        "plant": {
            "step_test" if is_log else "transfer_function": ";".join(plant),
            "time": time,
            "inputs": inputs or None,
            "outputs": outputs or None,
            "input_scale": input_scale,
            "output_scale": output_scale,
            **table,
        },
        "controller": {
            "structure": structure,
            "pairing": pairing,
            "type": controller_type,
            "target": target,
            "derivative_filter": tf,
            "kp": kp,
            "ki": ki,
            "kd": kd,
            "b": b,
            "c": c,
        },
        "goal": {"minimize": goal},
        "limits": {"ms": ms, "mt": mt, "control_sensitivity": control_sensitivity, "iae_load": iae_load},
    }
    execute(given, "multiloop", options)
