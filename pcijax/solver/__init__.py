"""The one entry point: a method and its settings in, a scored result out."""
