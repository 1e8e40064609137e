"""Any other equations: their real roots in a box."""
