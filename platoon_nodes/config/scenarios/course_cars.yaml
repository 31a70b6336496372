# A course on which to tune laws for cars: unequal cars, gusts, a slope and a 10 Hz radio, behind a
# leader that changes its speed. The shipped gains `cars` suit it.
version: 1
duration: 80
leader:
  type: points
  driven: true
  points: [[0, 22], [5, 22], [11, 28], [25, 28], [29, 18], [45, 18], [50, 23], [52, 21], [55, 24]]
platoon:
  count: 6
  spacing: 12
  lag: 0.35
  dead_time: 0.05
  acceleration_limits: [-9, 2.5]
  controller: {feedforward: true}
vehicles:
  1: {lag: 0.45}
  2: {lag: 0.2}
  4: {lag: 0.5}
  5: {lag: 0.25}
disturbances:
  - {type: damped_sine, acceleration: 0.3, omega: 0.7, decay: 0, random_scale: true}
  - {type: step, acceleration: -0.2, start: 55, random_scale: true}
network: {rate: 10, delay: 0.05, loss: 0.05}
