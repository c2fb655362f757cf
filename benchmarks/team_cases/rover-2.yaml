# Numbers from sundw2014/STLPlanning, run_rover-2.py (Sun, Chen, Mitra, Fan, RA-L 2022).
# There: centres stay 0.44 m off walls and negated regions, 0.11 m inside targets, and 0.42 m apart (by a cautious 1-norm test).
# Here those margins are built into the shapes: walls +0.23, targets -0.11, Near* regions grown. Only wall corners are rounder.
# There the speed limit bounds |vx|+|vy|; the 2-norm used here is up to 1.41 times looser. No acceleration limit.
# There a robot vanishes after its last waypoint and need not stop. Cost: sum of end times; 10 straight segments each, MIP gap 0.7.
# Each site needs some robot. The 10 s windows outlast the horizon, so they mean: transmit after the last site, and end on a charger.
workspace: {min: [0.28, 0.28], max: [11.72, 10.72]}
obstacles:
  - {min: [2.72, 2.77], max: [3.28, 4.23]}
  - {min: [2.72, 6.77], max: [3.28, 8.23]}
  - {min: [8.72, 2.77], max: [9.28, 4.23]}
  - {min: [8.72, 6.77], max: [9.28, 8.23]}
  - {min: [5.72, 1.77], max: [6.28, 9.23]}
  - {min: [4.77, 1.72], max: [7.23, 2.28]}
  - {min: [4.77, 8.72], max: [7.23, 9.28]}
regions:
  O1: {min: [0.91, 0.91], max: [2.09, 2.09]}
  O2: {min: [0.91, 8.91], max: [2.09, 10.09]}
  O3: {min: [9.91, 0.91], max: [11.09, 2.09]}
  O4: {min: [9.91, 8.91], max: [11.09, 10.09]}
  Tx1: {min: [0.91, 4.91], max: [2.09, 6.09]}
  Tx2: {min: [9.91, 4.91], max: [11.09, 6.09]}
  C1: {min: [4.11, 4.11], max: [5.89, 6.89]}
  C2: {min: [6.11, 4.11], max: [7.89, 6.89]}
  Near1: {min: [0.36, 0.36], max: [2.64, 2.64]}
  Near2: {min: [0.36, 8.36], max: [2.64, 10.64]}
  Near3: {min: [9.36, 0.36], max: [11.64, 2.64]}
  Near4: {min: [9.36, 8.36], max: [11.64, 10.64]}
horizon: 8
radius: 0.21
limits: {velocity: 5}
robots:
  r1: {start: [5.5, 6.5]}
  r2: {start: [5.5, 4.5]}
task: "all(G[0,8] F[0,10] (C1 | C2) & G[0,8] ((Near1 | Near2 | Near3 | Near4) -> F[0,10] (Tx1 | Tx2))) & any(F[0,8] O1) & any(F[0,8] O2) & any(F[0,8] O3) & any(F[0,8] O4)"
