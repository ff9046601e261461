"""Likelihood terms that need no sampling of partitions: weights, their sum, and closed forms."""
