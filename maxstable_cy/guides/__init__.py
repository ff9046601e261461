"""Distributions over partitions, from which a variational fit draws."""
