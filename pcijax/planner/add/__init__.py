"""New cells in a live network, for which only their neighbourhood is modelled."""
