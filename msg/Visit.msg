# One stay in a named region.

# The region's name.
string region
# Seconds from the start of the trajectory.
float64 enter
# Seconds from the start of the trajectory. Infinite if it ends in the region.
float64 leave
