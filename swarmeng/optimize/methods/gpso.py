"""Particle swarm with a Gaussian disturbance and no loss of inertia (Fang, Cheng and Ge)."""

from __future__ import annotations

from .ngpso import Ngpso


class Gpso(Ngpso):
    """`Ngpso` with inertia 1. Only the velocity clamp holds the swarm together."""

    def inertia(self) -> float:
        return 1.0
