"""Scenes, trials and tables, which the experiments and the benchmarks share."""
