"""The browser workbench. Its routes are public; this package is not."""
