"""Pure functions of arrays: what the search compiles. The strategy above them runs on the host."""
