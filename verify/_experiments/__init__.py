"""Measurements: the paper's experiments, and the benchmarks.

`paper` repeats the experiments, whose figures in print are in `printed`, and `plots` draws them. `benchmarks` lists the
benchmarks, of which those of time are in `speed`. `timing` serves both.
"""
