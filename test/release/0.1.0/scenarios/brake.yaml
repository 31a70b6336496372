# The leader brakes hard to a stop. Feed-forward keeps cars with lag and limits close to their places.
version: 1
duration: 30
leader: {type: brake, speed: 24, start: 5, deceleration: 5}
platoon:
  spacing: 12
  lag: 0.3
  acceleration_limits: [-9, 2.5]
  controller: {feedforward: true}
expect: {min_gap: 2}
