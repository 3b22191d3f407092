"""For radio planners. A sheet moves one way: `read`, `model`, `solve`, `write`."""
