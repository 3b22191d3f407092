"""Files in and out: tables, instances, plans and checkpoints."""
