# The least robustness that a plan may have.

# Metres.
float64 spatial
# Seconds.
float64 temporal
