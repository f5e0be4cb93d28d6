"""Many clips: finding them, naming their results, and running them on any executor."""
