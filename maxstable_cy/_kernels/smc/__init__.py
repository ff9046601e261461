"""The particle filter over the sites, and the Monte Carlo exponent measure that goes with it."""
