"""The parts of `benchmark_points.py`: data sets, baselines, measurements and plots."""
