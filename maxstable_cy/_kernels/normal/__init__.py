"""Normal and Student probabilities: Genz's integral, its lattice and tilt, and the chi law."""
