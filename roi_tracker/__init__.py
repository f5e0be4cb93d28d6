"""Find and follow what matters in a video."""
