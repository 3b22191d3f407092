"""Timing, storing and publishing: what every benchmark shares."""
