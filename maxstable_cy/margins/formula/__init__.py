"""From the formulas of a `SpatialGEV` and some data to a fitted regression."""
