"""The checks. They see a plan's burns and nothing of how it was found."""
