# Two platoons merge, take in two cars, lose two, close up and split, over links that lose 30%.
version: 1
duration: 150
leader: {type: constant, speed: 24, driven: true}
platoon:
  count: 6
  spacing: 16
  lag: 0.3
  acceleration_limits: [-9, 2.5]
  controller: {feedforward: true}
network: {rate: 10, delay: 0.05, loss: 0.3}
shield: {}
events:
  - {type: split, time: 0, vehicle: 4}
  - {type: merge, time: 3, vehicle: 4}
  - {type: join, time: 20, vehicle: 7, behind: 6, gap: 40}
  - {type: join, time: 42, vehicle: 8, behind: 2}
  - {type: leave, time: 68, vehicle: 5}
  - {type: spacing, time: 84, vehicles: all, spacing: 13}
  - {type: leave, time: 105, vehicle: 0}
  - {type: split, time: 115, vehicle: 3}
expect: {min_gap: 1, peak_acceleration: 1.5, peak_deceleration: 1.5, manoeuvre_time: 30}
