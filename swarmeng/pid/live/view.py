"""What the tuner's page is sent, for a single loop or a cascade."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from ..result import Response, Series


@dataclass(frozen=True)
class Frame:
    """How far the plots reach: each response's time in seconds, and the frequencies in rad/s."""

    setpoint: float
    load: float
    lowest: float
    highest: float


@dataclass(frozen=True)
class Mark:
    """A point of the loop's frequency response, in rad/s, dB and degrees."""

    omega: float
    magnitude: float
    phase: float


@dataclass(frozen=True)
class Bode:
    omega: Series
    magnitude: Series
    phase: Series
    gain_crossover: Mark | None
    """The one with the least phase margin."""
    phase_crossover: Mark | None
    """The one with the least gain margin."""


@dataclass(frozen=True)
class Figure:
    """A row of the table."""

    name: str
    title: str
    value: float
    text: str
    limit: str = ""
    broken: bool = False
    binding: bool = False
    rough: bool = False
    """Whether it is a draft's estimate."""


@dataclass(frozen=True)
class View:
    """One design."""

    stable: bool
    faults: list[str]
    """Why the checks would fail it, as far as these measures tell."""
    figures: list[Figure]
    ms_limit: float | None
    frame: Frame
    responses: dict[str, Response]
    loop: Bode
    draft: bool
    check: dict[str, Any]
    """The changes to the run's scenario that put this design through the checks."""
    retune: dict[str, Any] | None = None
    """Those that tune it for the Ms that was asked for."""


@dataclass(frozen=True)
class Slider:
    name: str
    title: str
    symbol: str
    unit: str
    value: float
    low: float
    high: float
    held: bool = False
    """Whether a retune leaves it as the user gave it."""


@dataclass(frozen=True)
class Labels:
    """Of one response's plot."""

    title: str
    output: str
    control: str


@dataclass(frozen=True)
class Panel:
    """What stays the same while a run is explored."""

    sliders: list[Slider]
    robustness: Slider | None
    labels: dict[str, Labels]
    loop_title: str
    setpoint: float
    tuned: bool
    plants: int
    """How many the figures are the worst of."""


class Request(NamedTuple):
    """Which design to show."""

    gains: dict[str, float] | None = None
    """By slider. None asks for the run's own design."""
    ms: float | None = None
    """The limit on Ms, if its slider was moved."""
    frame: Frame | None = None
    """None asks for one that suits the design."""
    draft: bool = False
    """Whether figures that are slow to find may be estimated."""
