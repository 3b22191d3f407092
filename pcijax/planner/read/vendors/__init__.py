"""Formats that network equipment writes. Each is turned into plain rows, a module a format."""
