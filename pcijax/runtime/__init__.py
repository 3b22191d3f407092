"""How kernels get run: as native loops, over devices, and against a clock."""
