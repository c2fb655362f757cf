# Numbers from sundw2014/STLPlanning, run_wall-2.py (Sun, Chen, Mitra, Fan, RA-L 2022).
# There: centres stay 0.43 m off walls and negated regions, 0.11 m inside targets, and 0.40 m apart (by a cautious 1-norm test).
# Here those margins are built into the shapes: walls +0.23, targets -0.11, Near* regions grown. Only wall corners are rounder.
# There the speed limit bounds |vx|+|vy|; the 2-norm used here is up to 1.41 times looser. No acceleration limit.
# There a robot vanishes after its last waypoint and need not stop. Cost: sum of end times; 6 straight segments each, MIP gap 0.3.
workspace: {min: [0.28, 0.28], max: [9.72, 3.72]}
obstacles:
  - {min: [-0.23, 1.72], max: [4.23, 2.28]}
  - {min: [4.77, 1.72], max: [10.23, 2.28]}
regions:
  G1: {min: [1.61, 3.11], max: [2.39, 3.89]}
  G2: {min: [7.61, 3.11], max: [8.39, 3.89]}
  G3: {min: [1.61, 0.11], max: [2.39, 0.89]}
  G4: {min: [7.61, 0.11], max: [8.39, 0.89]}
horizon: 6
radius: 0.2
limits: {velocity: 3}
robots:
  r1: {start: [2, 0.5], task: 'F[0,6] G1'}
  r2: {start: [8, 0.5], task: 'F[0,6] G2'}
  r3: {start: [2, 3.5], task: 'F[0,6] G3'}
  r4: {start: [8, 3.5], task: 'F[0,6] G4'}
