"""Optimisers and their stopping rules. They see an `Objective`, and nothing of the models."""
