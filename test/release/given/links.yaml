# Every key of a link, every fault that leaves a vehicle driving, and every form of a check.
version: 1
duration: 3
leader: {type: brake, speed: 20, start: 1, deceleration: 2, final_speed: 18}
platoon: {count: 4, lag: 0.2}
network:
  rate: 10
  delay: 0.05
  jitter: 0.02
  range: 300
  loss: {type: gilbert_elliott, p: 0.1, r: 0.5}
  outages: [{vehicles: [3], start: 1, end: 1.3}]
  links:
    - {from: 0, to: 2, delay: 0.2, loss: 0.3, outages: [{start: 2, end: 2.2}]}
    - {from: 1, to: 2, trace: {path: delays.csv, round_trip: true}}
faults:
  - {type: frozen_sensor, vehicles: [1], sensor: radar, start: 1, end: 1.5}
  - {type: biased_sensor, vehicles: [2], sensor: speed, bias: 0.3, start: 0.5}
  - {type: weak_brake, vehicles: [3], strength: 0.7}
rig: {wait: 30, patience: 10, start_service: false, timeout: 0.4, max_missed: 0.02}
hosts: {desk: {world: true}, car: {vehicles: [1, 2]}}
expect:
  collisions: 0
  min_gap: [{limit: 1, to: 2}, {limit: 2, from: 1, vehicles: [1, 2]}]
  peak_jerk: {limit: 100}
