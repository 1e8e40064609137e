"""A package, so that the server and the browser of conftest.py end with this folder's last test."""
