"""A result on disk: its masks, its record, and how its folder is replaced without risk."""
