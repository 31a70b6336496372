# Written by `platoon tune`.
version: 2
controller:
  type: asymmetric
  epsilon: 0.7006
  kp0: 0.6354
  kv0: 1.575
  kv: 0.09547
  kp1: 0.04502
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
  peak_sensitivity: 1.998666962845864
  peak_gain: 2.1817440324403177
  inner_gain: 0.09507486933319048
  peak_gap_error: 0.7189205707709334
  mean_gap: 7.9961149026379985
  min_gap: 7.2963493550465595
  collision_count: 0
  failed_checks: 0
  share_at_limits: 0.0
