version: 1
duration: 3.0
period: 0.05
seed: 3
record: true
realtime: false
metrics: {from: 0.5}
leader: {type: sinusoid, speed: 20.0, amplitude: 1.0, frequency: 0.2}
platoon:
  count: 8
  spacing: 12.0
  length: 4.0
  mass: 1500.0
  lag: 0.0
  acceleration_limits: null
  speed_limits: [0.0, null]
  jerk_limit: null
  position_offset: 0.0
  speed_offset: 0.0
  drag: 0.0
  rolling_resistance: 0.0
  resistance_compensation: 0.0
  power: null
  dead_time: 0.0
  dynamics: null
  noise: {position: 0.0, speed: 0.0, gap: 0.0, relative_speed: 0.0}
  beacons: true
  controller: {type: asymmetric, epsilon: 0.5, kp0: 1.0, kv0: 1.78624, kv: 0.145117, kp1: 0.5, kp2: 0.392205,
    feedforward: true}
vehicles:
  1:
    spacing: 14.0
    length: 5.0
    mass: 2000.0
    lag: 0.3
    acceleration_limits: [-8.0, 2.0]
    speed_limits: [0.0, 30.0]
    jerk_limit: 20.0
    position_offset: 0.5
    speed_offset: -0.2
    drag: 0.4
    rolling_resistance: 0.01
    resistance_compensation: 0.5
    power: 90000.0
    dead_time: 0.1
  2:
    noise: {position: 0.05, speed: 0.02, gap: 0.05, relative_speed: 0.02}
  3:
    controller: {type: acc, headway: 1.2, standstill_gap: 2.0, gap_gain: 0.1}
  4:
    controller: {type: ploeg, headway: 0.6, standstill_gap: 2.0, gap_gain: 0.2, speed_gain: 0.7}
  5:
    controller: {type: path, c1: 0.5, xi: 1.0, omega_n: 0.2}
  6:
    controller:
      type: python
      class: mine:Spring
      file: inputs/mine.py
      parameters: {stiffness: 0.4}
      headway: null
      standstill_gap: 2.0
  7:
    dynamics:
      class: mine:Hill
      file: inputs/mine.py
      parameters: {}
  8:
    controller: {type: idm, headway: 1.6, standstill_gap: 2.0, desired_speed: 33.333333333333336, exponent: 4.0,
      free_acceleration: 0.73, comfortable_deceleration: 1.67}
disturbances:
- type: damped_sine
  vehicles: {random: 3}
  acceleration: 0.5
  force: null
  random_scale: true
  omega: 2.0
  decay: 0.02
- type: step
  vehicles: [2]
  acceleration: null
  force: 300.0
  random_scale: false
  start: 0.5
  end: 1.0
- type: file
  vehicles: [3]
  acceleration: 1.0
  force: null
  random_scale: false
  path: inputs/pushes.csv
network: {}
safety: null
faults: []
rig: {wait: 60.0, patience: 15.0, start_service: false, timeout: 0.5, stop_deceleration: 3.0, max_missed: 0.01,
  leader_gain: 1.0, parameter_services: null}
hosts: {}
expect: {}
