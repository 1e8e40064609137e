"""What users hand in: quantities with units, tables and scenario files."""
