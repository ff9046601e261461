"""Each likelihood as an `Objective`, and each guide with its bound."""
