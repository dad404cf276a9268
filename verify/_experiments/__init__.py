"""Measurements: the paper's experiments, and the benchmarks."""
