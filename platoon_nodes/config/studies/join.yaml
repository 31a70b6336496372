# `platoon study join`: a car joins four others, over links at 10 Hz.
version: 1
duration: 90
leader: {type: constant, speed: 24, driven: true}
platoon:
  count: 4
  spacing: 16
  lag: 0.3
  acceleration_limits: [-9, 2.5]
  controller: {feedforward: true}
network: {rate: 10, delay: 0.05}
shield: {}
events:
  - {type: join, time: 2, vehicle: 5}
