# Map: OctoMap's scan of building 079 in Freiburg. Task: ours.
# File: GitHub OctoMap/octomap, octomap/share/data/geb079.bt.
name: corridor
map: {file: octomap/geb079.bt}
start: [1.6, -0.96, 0.32]
goal: [22.08, -0.96, 0.32]
radius: 0.2
limits: {velocity: 2, acceleration: 2}
task: "true"
