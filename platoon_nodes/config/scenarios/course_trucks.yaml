# A course on which to tune laws for trucks: unequal loads, gusts, a slope and a 10 Hz radio. The
# shipped gains `trucks` suit it.
version: 1
duration: 120
leader:
  type: points
  driven: true
  points: [[0, 20], [5, 20], [25, 23], [45, 23], [49, 17], [70, 17], [90, 20]]
platoon:
  count: 4
  length: 16.5
  spacing: 31.5
  mass: 30000
  lag: 0.5
  dead_time: 0.15
  drag: 3.6
  rolling_resistance: 0.006
  resistance_compensation: 0.8
  acceleration_limits: [-6, 1]
  controller: {feedforward: true}
vehicles:
  1: {mass: 40000, lag: 0.7, dead_time: 0.2}
  2: {mass: 15000, lag: 0.3, dead_time: 0.1}
  4: {mass: 40000, lag: 0.6}
disturbances:
  - {type: damped_sine, acceleration: 0.1, omega: 0.5, decay: 0, random_scale: true}
  - {type: step, acceleration: -0.15, start: 90, random_scale: true}
network: {rate: 10, delay: 0.05, loss: 0.05}
