"""One polynomial: all its real and complex roots."""
