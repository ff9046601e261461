"""Risk and simulation from a fitted model, on the data's scale."""
