"""Algorithms that draw fields, and the probability that all sites exceed their levels."""
