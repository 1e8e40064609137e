"""The methods by name."""

from __future__ import annotations

from .auto import Auto
from .methods.base import Method
from .methods.pso import Pso

BY_NAME: dict[str, type[Method]] = {
    "auto": Auto,
    "pso": Pso,
}
METHODS: tuple[str, ...] = tuple(BY_NAME)
