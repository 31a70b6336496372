version: 1
duration: 3.0
period: 0.05
seed: 0
record: true
realtime: false
metrics: {from: 0.0}
leader: {type: brake, speed: 20.0, start: 1.0, deceleration: 2.0, final_speed: 18.0}
platoon:
  count: 4
  spacing: 10.0
  length: 4.0
  mass: 1500.0
  lag: 0.2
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
  controller: {type: asymmetric, epsilon: 0.5, kp0: 0.6, kv0: 1.03893, kv: 0.148074, kp1: 0.5, kp2: 0.361152,
    feedforward: false}
vehicles: {}
disturbances: []
network:
  delay: 0.05
  jitter: 0.02
  loss: {type: gilbert_elliott, p: 0.1, r: 0.5}
  rate: 10.0
  range: 300.0
  prediction: speed
  trace: null
  outages:
  - vehicles: [3]
    start: 1.0
    end: 1.3
  links:
  - from: 0
    to: 2
    delay: 0.2
    loss: 0.3
    outages:
    - {start: 2.0, end: 2.2}
  - from: 1
    to: 2
    trace: {path: inputs/delays.csv, unit: null, column: null, round_trip: true}
safety: null
faults:
- type: frozen_sensor
  vehicles: [1]
  start: 1.0
  end: 1.5
  sensor: radar
- type: biased_sensor
  vehicles: [2]
  start: 0.5
  end: null
  sensor: speed
  bias: 0.3
- type: weak_brake
  vehicles: [3]
  start: 0.0
  end: null
  strength: 0.7
rig: {wait: 30.0, patience: 10.0, start_service: false, timeout: 0.4, stop_deceleration: 3.0, max_missed: 0.02,
  leader_gain: 1.0, parameter_services: null}
hosts:
  desk:
    vehicles: []
    world: true
    address: null
  car:
    vehicles: [1, 2]
    world: false
    address: null
expect:
  min_gap:
  - {limit: 1.0, from: null, to: 2.0, vehicles: all}
  - limit: 2.0
    from: 1.0
    to: null
    vehicles: [1, 2]
  peak_jerk: {limit: 100.0, from: null, to: null, vehicles: all}
  collisions: 0.0
