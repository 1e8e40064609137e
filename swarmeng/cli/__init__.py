"""The command line: parse, call, show. The commands and their flags are public; this package is not."""

from .app import main

__all__ = ["main"]
