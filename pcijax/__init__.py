"""Fast PCI planning for 4G and 5G networks, in JAX."""
