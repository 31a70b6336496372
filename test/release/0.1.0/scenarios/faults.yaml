# A test with a verdict: a weak brake, then a dead controller. Nobody may collide.
version: 1
duration: 60
leader: {type: brake, speed: 24, start: 10, deceleration: 2, final_speed: 16}
platoon: {count: 5, spacing: 14, lag: 0.3, acceleration_limits: [-9, 2.5]}
safety: {}
faults:
  - {type: weak_brake, vehicles: [2], start: 5, strength: 0.6}
  - {type: dead_controller, vehicles: [4], start: 35}
expect:
  collisions: 0
  min_gap: 1
  peak_deceleration: {limit: 4, to: 30}
  peak_position_error: {limit: 0.5, from: 55, vehicles: [1, 2, 3]}
