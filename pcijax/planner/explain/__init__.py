"""One cell: what is wrong with it, and what another PCI would do."""
