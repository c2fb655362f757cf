# A share of the planning time.

# Such as "map" or "admm".
string phase
# Wall-clock seconds.
float64 seconds
