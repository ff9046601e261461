"""Gaussian probabilities, and the Gaussian fields behind the spatial models."""
