# `platoon study radio`: 16 cars with gaps of 8 m, among other senders, behind a leader that brakes.
# The power is the one at which both radio models have been checked.
version: 1
duration: 40
leader: {type: brake, speed: 24, start: 10, deceleration: 3.5, final_speed: 10}
platoon:
  count: 15
  spacing: 12
  lag: 0.3
  acceleration_limits: [-9, 2.5]
  controller: {feedforward: true}
network:
  radio: {power: 20}
safety: {}
