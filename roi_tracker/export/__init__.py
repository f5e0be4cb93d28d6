"""Everything that is written from a result's stored masks: a module for each format, and the overlay."""
