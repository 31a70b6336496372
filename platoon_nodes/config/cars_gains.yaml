# Written by `platoon tune`.
version: 2
controller:
  type: asymmetric
  epsilon: 0.3747
  kp0: 0.709
  kv0: 0.725
  kv: 0.9588
  kp1: 0.7993
  kp2: 0.361152
  feedforward: true
tuned:
- epsilon
- kp0
- kv0
- kv
- kp1
scenario: course_cars
before:
  stable: true
  string_stable: false
  peak_sensitivity: 2.379455621477517
  peak_gain: 2.16791935353478
  inner_gain: 0.36013381068224987
  peak_gap_error: 0.8641510373031451
  mean_gap: 7.997525128392546
  min_gap: 7.135748084707316
  collision_count: 0
  failed_checks: 0
  share_at_limits: 0.0
after:
  stable: true
  string_stable: false
  peak_sensitivity: 1.9953633680566398
  peak_gain: 2.419422460644131
  inner_gain: 0.9615996830255915
  peak_gap_error: 0.521620261210046
  mean_gap: 7.998650287870003
  min_gap: 7.478378850816225
  collision_count: 0
  failed_checks: 0
  share_at_limits: 0.0
