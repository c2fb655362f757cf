# Map and artifact positions: DARPA SubT simple_cave_01.
# Files: GitHub ntnu-arl/subt_cave_sim (tiles, CC-BY-4.0, Open Robotics) and osrf/subt (layout).
# Task: Pries et al., "Fast and Robust Temporal Logic Planning via ADMM-based Trajectory Optimization", with t_f = 900.
name: cave-subt
map: {file: cave/simple_cave_01.ply}
workspace: {min: [15, -245, -32], max: [545, 208, 55]}
regions:
  Randy1: {min: [450, 180, 10], max: [456, 186, 14]}
  Randy2: {min: [345, 75, 0], max: [351, 81, 4]}
  Randy3: {min: [534, 22, -30], max: [540, 28, -26]}
  Phone1: {min: [422, 74, -10], max: [428, 80, -6]}
  Phone2: {min: [497, 48, -30], max: [503, 54, -26]}
  Base: {min: [17, -3, 2], max: [23, 3, 6]}
start: [20, 0, 4]
horizon: 900
radius: 0.25
limits: {velocity: 5, acceleration: 4}
task: "(!Randy1 U[0,675] Phone1) & F[0,675] G[0,5] Randy1 & (!Randy2 U[0,675] Phone2) & F[0,675] G[0,5] Randy2 & F[0,270] G[0,5] Randy3 & F[675,900] G[0,5] Base"
