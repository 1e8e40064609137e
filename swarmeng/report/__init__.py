"""Neutral blocks, and their rendering for the terminal, HTML, PDF and Markdown."""
