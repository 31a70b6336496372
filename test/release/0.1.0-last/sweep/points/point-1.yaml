version: 1
duration: 1.0
period: 0.1
seed: 0
record: true
realtime: false
metrics: {from: 0.0}
leader: {type: file, driven: false, path: ../inputs/0c01f1aa92dc/drive.csv, column: null, time: null,
  where: null, unit: null}
platoon:
  count: 2
  spacing: 10.0
  length: 4.0
  height: 1.5
  mass: 1500.0
  lag: 0.2
  acceleration_limits: [-9.0, 8.0]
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
  noise_bound: {position: null, speed: null, gap: null, relative_speed: null}
  beacons: true
  controller: {type: asymmetric, epsilon: 0.5, kp0: 0.6, kv0: 1.03893, kv: 0.148074, kp1: 0.5, kp2: 0.361152,
    feedforward: false}
vehicles: {}
disturbances: []
network:
  delay: 0.1
  jitter: 0.0
  loss: 0.5
  rate: null
  range: null
  prediction: speed
  trace: null
  radio: null
  relay: false
  attacks: []
  outages: []
  links: []
safety: null
shield: null
events: []
traffic: {speed_difference: 3.0, acceleration: 1.0, jerk: 2.0, headway: 1.2, standstill_gap: 2.0, timeout: 30.0,
  silence: 3.0, tolerance: 0.5, hold: 5.0}
faults: []
rig: {wait: 60.0, patience: 15.0, start_service: false, timeout: 0.5, stop_deceleration: 3.0, max_missed: 0.01,
  leader_gain: 1.0, parameter_services: null, clock: steady, rejoin_wait: 0.0, tuning: false}
hosts: {}
expect: {min_gap: 2.0}
