"""What all parts run on: array types, compiled kernels, size limits, the clock and threads."""
