# 1:10 cars start from rest, slow down, speed up and stop.
# To make one of them a robot, add --realtime --set vehicles.2.external=plant
version: 1
duration: 40
leader:
  type: points
  points: [[0, 0], [1, 0], [4, 1.5], [18, 1.5], [20, 0.8], [24, 0.8], [26, 1.5], [33, 1.5], [36, 0]]
platoon:
  count: 3
  length: 0.55
  spacing: 1.5
  mass: 3.5
  lag: 0.15
  acceleration_limits: [-4, 2]
  speed_limits: [0, 2]
  # From `platoon design --kp0 0.1 1.5 --kp1 0.3`, written out so that a copy of this file runs.
  controller:
    {epsilon: 0.5, kp0: 1.5, kv0: 2.83335, kv: 0.147445, kp1: 0.3, kp2: 0.664163, feedforward: true}
safety:
  standstill_gap: 0.25
  guard_gain: 4
  guard_gap_gain: 1.5
  guard_deceleration: 1
  fallback_gap_gain: 0.6
  blend_time: 3
  catch_up_speed: 0.5
  catch_up_gain: 2
shield: {margin: 0.25}
rig: {stop_deceleration: 1.5, leader_gain: 2}
expect:
  min_gap: 0.25
  peak_position_error: {limit: 0.3, from: 10}
  safe_stops: 0
