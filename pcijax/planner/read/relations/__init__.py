"""Neighbour lists, handover counts and measurements, matched to the cells of a sheet."""
