"""Objectives, optimisers, and the uncertainty of what they find."""
