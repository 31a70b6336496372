# A slower car with no radio cuts in ahead of vehicle 3, which leads by radar until it has gone.
version: 1
duration: 70
leader: {type: constant, speed: 24, driven: true}
platoon:
  count: 5
  spacing: 34
  lag: 0.3
  acceleration_limits: [-9, 2.5]
  controller: {feedforward: true}
shield: {}
events:
  - {type: cut_in, time: 5, vehicle: 6, ahead_of: 3, gap: 16, speed: 22}
  - {type: leave, time: 35, vehicle: 6}
expect: {min_gap: 1, manoeuvre_time: 30}
