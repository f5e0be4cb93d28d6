"""Who is who: links between frames, contacts, absences, dividing a figure, and choosing k."""
