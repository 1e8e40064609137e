"""Results of one kind, side by side. Each domain's ``present/compare.py`` gives a result's `Profile`."""

from .problems import file_read
from .profile import TIME, Curve, Panel, Plot, Profile, Quantity, Style

__all__ = ["TIME", "Curve", "Panel", "Plot", "Profile", "Quantity", "Style", "file_read"]
