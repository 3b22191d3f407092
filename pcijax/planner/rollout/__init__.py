"""From the live plan to a new one, in waves that break nothing, and the check afterwards."""
