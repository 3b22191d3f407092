"""A plan, into the files that planners and their tools take."""
