# Map: Nav2. Task: ours.
# File: GitHub ros-navigation/navigation2, nav2_bringup/maps.
name: warehouse
map: {file: occupancy/warehouse/warehouse.yaml}
regions:
  Aisle1: {min: [-6.25, -18.75], max: [-4.75, -17.25]}
  Aisle2: {min: [1.25, -10.75], max: [2.75, -9.25]}
  Bay: {min: [11.25, -18.75], max: [12.75, -17.25]}
  Office: {min: [1.25, 21.25], max: [2.75, 22.75]}
  Badge: {min: [-12.75, -0.75], max: [-11.25, 0.75]}
  Gate: {min: [7, 16], max: [15, 20]}
  Dock: {min: [-0.75, 2.25], max: [0.75, 3.75]}
start: [0, 3]
horizon: 200
radius: 0.25
limits: {velocity: 2, acceleration: 2}
task: "F[0,40] G[0,3] Aisle1 & F[0,120] G[0,3] Aisle2 & F[0,120] Bay & (!Gate U[0,100] Badge) & F[0,160] Office & F[170,190] G[0,5] Dock"
