# Numbers from sundw2014/STLPlanning, run_wall-1.py (Sun, Chen, Mitra, Fan, RA-L 2022).
# There: centres stay 0.43 m off walls and negated regions, 0.11 m inside targets, and 0.40 m apart (by a cautious 1-norm test).
# Here those margins are built into the shapes: walls +0.23, targets -0.11, Near* regions grown. Only wall corners are rounder.
# There the speed limit bounds |vx|+|vy|; the 2-norm used here is up to 1.41 times looser. No acceleration limit.
# There a robot vanishes after its last waypoint and need not stop. Cost: sum of end times; 6 straight segments each, MIP gap 0.05.
workspace: {min: [0.28, 0.28], max: [9.72, 3.72]}
obstacles:
  - {min: [-0.23, 1.72], max: [4.23, 2.28]}
  - {min: [4.77, 1.72], max: [10.23, 2.28]}
regions:
  G1: {min: [1.61, 3.11], max: [2.39, 3.89]}
  G2: {min: [3.61, 3.11], max: [4.39, 3.89]}
  G3: {min: [5.61, 3.11], max: [6.39, 3.89]}
  G4: {min: [7.61, 3.11], max: [8.39, 3.89]}
  Near1: {min: [1.07, 2.57], max: [2.93, 4.43]}
  Near2: {min: [3.07, 2.57], max: [4.93, 4.43]}
  Near3: {min: [5.07, 2.57], max: [6.93, 4.43]}
  Near4: {min: [7.07, 2.57], max: [8.93, 4.43]}
horizon: 5
radius: 0.2
limits: {velocity: 3}
robots:
  r1: {start: [2, 0.5], task: 'F[0,5] G1 & G[0,5] (!Near2 & !Near3 & !Near4)'}
  r2: {start: [4, 0.5], task: 'F[0,5] G2 & G[0,5] (!Near1 & !Near3 & !Near4)'}
  r3: {start: [6, 0.5], task: 'F[0,5] G3 & G[0,5] (!Near1 & !Near2 & !Near4)'}
  r4: {start: [8, 0.5], task: 'F[0,5] G4 & G[0,5] (!Near1 & !Near2 & !Near3)'}
