"""Full-likelihood inference for max-stable processes."""
