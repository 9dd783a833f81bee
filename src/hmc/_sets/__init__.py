"""What the numbers in a set mean: error types, clipping, interpolation and αs."""
