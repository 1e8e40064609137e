"""The least or greatest value of a formula."""
