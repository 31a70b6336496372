# Written by `platoon tune`.
version: 2
controller:
  type: asymmetric
  epsilon: 0.9739
  kp0: 0.154
  kv0: 0.2777
  kv: 0.4102
  kp1: 0.01279
  kp2: 0.361152
  feedforward: true
tuned:
- epsilon
- kp0
- kv0
- kv
- kp1
scenario: course_trucks
before:
  stable: true
  string_stable: false
  peak_sensitivity: 8.852103093046269
  peak_gain: 15.1802554750792
  inner_gain: 0.6627421834204329
  peak_gap_error: 1.0048979774842337
  mean_gap: 14.991110568726318
  min_gap: 13.995074306715734
  collision_count: 0
  failed_checks: 0
  share_at_limits: 0.019158683881715953
after:
  stable: true
  string_stable: false
  peak_sensitivity: 1.7532752929472037
  peak_gain: 2.3338160375732753
  inner_gain: 0.7976557559689021
  peak_gap_error: 0.9387560485286031
  mean_gap: 14.96453032667272
  min_gap: 14.061174559787714
  collision_count: 0
  failed_checks: 0
  share_at_limits: 0.0
