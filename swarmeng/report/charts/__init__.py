"""Plots that zoom and hover, as JSON for plotly.js. `convert.to_plotly` makes one from a report's figure."""
