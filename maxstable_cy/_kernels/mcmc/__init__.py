"""The Gibbs sampler on the extremal functions, and the sparse factors that it works with."""
