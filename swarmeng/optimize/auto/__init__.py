"""The default method: a portfolio of searches that share one budget."""

from .portfolio import Auto

__all__ = ["Auto"]
