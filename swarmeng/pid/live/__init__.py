"""Designs near a finished run, measured quickly enough to follow a slider. Nothing here is a check."""
