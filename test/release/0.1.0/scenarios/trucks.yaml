# Unequal trucks with drag, rolling resistance, dead time and limited power. The laden ones
# cannot match the leader's acceleration, drop back, and close up again.
version: 1
duration: 150
leader: {type: points, points: [[0, 18], [10, 18], [20, 22], [90, 22], [96, 16]]}
platoon:
  count: 4
  length: 16.5
  spacing: 35
  mass: 25000
  lag: 0.4
  dead_time: 0.1
  drag: 3.6
  rolling_resistance: 0.006
  resistance_compensation: 0.9
  power: 330000
  acceleration_limits: [-6, 1]
  speed_limits: [0, 25]
  controller: {feedforward: true}
vehicles:
  2: {mass: 40000, lag: 0.5}
  3: {mass: 12000, length: 10, power: 200000, lag: 0.3}
  4: {mass: 40000, spacing: 28.5, power: 300000, lag: 0.5}
safety: {standstill_gap: 4, guard_headway: 0.4, guard_gain: 1.5, fallback_headway: 1.4}
expect: {min_gap: 5}
