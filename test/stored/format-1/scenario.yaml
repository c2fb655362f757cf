task: "(!Door U Key) & F[0,30] Dock"
start: [1, 1]
regions:
  Key:
    center: [2.0, 3.0]
    radii: [1.0, 0.5]
  Door:
    min: [3.5, 2.0]
    max: [4.5, 6.0]
  Dock:
    min: [6.0, 0.0]
    max: [8.0, 2.0]
workspace:
  min: [0.0, 0.0]
  max: [8.0, 6.0]
obstacles:
- A:
  - [-0.0, -1.0]
  - [-0.9486832980505138, 0.31622776601683794]
  - [0.9486832980505138, 0.31622776601683794]
  b: [0.0, -2.846049894151541, 4.743416490252569]
start_velocity: [0.5, 0]
start_acceleration: [0, 0]
goal: [7, 1]
horizon: 40
radius: 0.2
limits:
  velocity: 2
  acceleration: [3, 3]
  jerk: 20
robustness: spatial
name: stored
flown:
- duration: 1.0
  control_points:
  - [0.5, 1.0]
  - [1.0, 1.0]
