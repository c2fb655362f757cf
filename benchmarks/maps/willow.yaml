# Map: Willow Garage, a noisy SLAM map whose corridors run askew. Task: ours.
# File: GitHub turtlebot/turtlebot_apps, turtlebot_navigation/maps.
name: willow
map: {file: occupancy/willow/willow-2010-02-18-0.10.yaml}
regions:
  North: {min: [17.25, 54.75], max: [18.75, 56.25]}
  Lab: {min: [43.25, 37.25], max: [44.75, 38.75]}
  South: {min: [26.25, 4.25], max: [27.75, 5.75]}
  Hall: {min: [17.25, 35.25], max: [18.75, 36.75]}
start: [31, 53]
horizon: 240
radius: 0.2
limits: {velocity: 2, acceleration: 2}
task: "F[0,60] G[0,2] Lab & F[0,200] South & F[0,200] G[0,5] Hall & F[200,240] North"
