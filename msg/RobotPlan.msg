# One robot's part of a team's plan.

# As in the goal.
string name
# All of a team's have the same stamp.
PolynomialTrajectory trajectory
# With `recover`: seconds into the plan from which every rule holds.
float64 recovery
