"""Planners' files, however they were saved, into a `Network`."""
