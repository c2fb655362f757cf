# One robot holds the switch while the carrier passes the door. Some robot must meet the boat,
# and two must be at the dock together. Carts cross the hall all the while.
# stl-admm plan docs/images/team.yaml --plot docs/images/team.gif
name: harbour
workspace: {min: [0, 0], max: [16, 9]}
obstacles:
  - {min: [7.5, 0], max: [8.3, 3.6]}
  - {min: [7.5, 5.4], max: [8.3, 9]}
  - {min: [4.6, 0.3], max: [5.6, 1.9], motion: [[0, 0, 0], [7, 0, 6.8], [14, 0, 0]]}
  - {center: [10.4, 8], radius: 0.6, motion: [[0, 0, 0], [9, 0, -7], [14, 0, -3]]}
regions:
  Door: {min: [7.5, 3.6], max: [8.3, 5.4]}
  Switch: {min: [0.8, 6.8], max: [2.2, 8.2]}
  Dock: {min: [12.6, 0.6], max: [15.2, 2.6]}
  Boat: {center: [12.2, 7.6], radius: 0.7, motion: [[0, 0, 0], [6, 2.6, 0], [14, 2.6, -3]]}
radius: 0.3
limits: {velocity: 2, acceleration: 3}
robots:
  scout: {start: [3, 1], goal: [2, 4]}
  carrier: {start: [1, 2.5]}
  pilot: {start: [9.3, 1]}
task: >
  (!carrier(Door) U scout(Switch)) & any(F[0,10] G[0,2] Boat) & F G[0,1] atleast(2, Dock)
