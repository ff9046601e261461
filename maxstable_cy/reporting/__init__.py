"""Empirical summaries and plots."""
