# A bound on one derivative, as autopilots state it. 0 leaves that part free.

# On the norm in x and y.
float64 horizontal
# On z. A 2-D mission ignores it, and `down`.
float64 up
# On the negative of z.
float64 down
