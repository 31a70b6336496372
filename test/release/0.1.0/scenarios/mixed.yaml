# Mixed traffic: a human driver and a car on ACC within the platoon, through a slow stretch.
version: 1
duration: 120
leader: {type: points, points: [[0, 25], [10, 25], [25, 18], [50, 18], [75, 25]]}
platoon: {spacing: 14, lag: 0.3, acceleration_limits: [-9, 2.5]}
vehicles:
  3: {controller: {type: idm}}
  6: {controller: {type: acc}}
safety: {}
expect: {collisions: 0}
