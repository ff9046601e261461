"""Exact simulation by extremal functions."""
