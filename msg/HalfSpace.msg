# The points x with normal . x <= offset.

# Points out of the half-space. Two or three coordinates, of any length but zero.
float64[] normal
# Metres, times the normal's length.
float64 offset
