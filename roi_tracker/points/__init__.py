"""Trajectory tables in, groups out. `api.group_points` reads top to bottom; nothing here imports torch."""
