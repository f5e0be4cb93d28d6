"""From frames and features to regions: which pixels are subjects, and which subject is which."""
