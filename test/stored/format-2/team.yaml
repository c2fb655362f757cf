# The scout holds a switch, the carrier passes the door, and some robot visits the mast.
name: hold-and-fetch
workspace: {min: [0, 0], max: [14, 8]}
obstacles:
  - {min: [6.5, 0], max: [7.5, 3.3]}
  - {min: [6.5, 4.7], max: [7.5, 8]}
  - {center: [10, 7], radius: 0.5, motion: [[0, 0, 0], [12, 0, -6]]}
regions:
  Door: {min: [6.5, 3.3], max: [7.5, 4.7]}
  Switch: {min: [1, 6], max: [2, 7]}
  Parcel: {min: [12, 1], max: [13, 2]}
  Mast: {center: [12, 6.5], radius: 0.6}
radius: 0.25
limits: {velocity: 2, acceleration: 3}
robots:
  scout: {start: [1, 1]}
  carrier: {start: [3, 2], task: "F[0,30] Parcel"}
  spare: {start: [9, 4], start_time: 1}
task: "(!carrier(Door) U scout(Switch)) & any(F Mast)"
