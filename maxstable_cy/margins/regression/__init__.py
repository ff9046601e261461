"""The numerics of a GEV regression over blocks and sites. Nothing here knows of formulas."""
