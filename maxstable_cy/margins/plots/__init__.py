"""Plots that need the margins alone, and the axes on which every map is drawn."""
