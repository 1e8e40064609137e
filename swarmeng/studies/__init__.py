"""Studies: methods against problems over many seeds, from equal starting swarms and with equal budgets."""
