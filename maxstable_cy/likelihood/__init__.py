"""Algorithms for the likelihood: the exact sum over partitions, and Monte Carlo."""
