"""Compiling the kernels of the time responses, which a search first needs after that of the margins."""

from __future__ import annotations

from ...model.controller import Gains
from ...model.plant import LinearPlant
from ...model.response import StepInput
from .step_metrics import measure
from .step_response import Ending, Simulator


def precompile() -> None:
    """Simulate and measure a few steps of a loop. Only the arguments' types matter."""
    simulator = Simulator(LinearPlant(num=(1.0,), den=(1.0, 1.0)), slow=1.0, fast=1.0)
    gains = Gains._make([1.0] * len(Gains._fields))
    step = StepInput._make([1.0] * len(StepInput._fields))
    ending = Ending(final=1.0, size=1.0, least_time=1.0)
    response = simulator.run(gains, step, ending, tolerance=1e-3, max_steps=10)
    measure(response.edges, response.output, target=1.0)
