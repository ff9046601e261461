"""The Ewens-Pitman attraction guide and its importance-weighted bound."""
