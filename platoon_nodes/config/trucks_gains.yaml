# Written by `platoon tune`.
version: 2
controller:
  type: asymmetric
  epsilon: 0.7817
  kp0: 0.1665
  kv0: 0.219
  kv: 0.5847
  kp1: 0.02158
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
  peak_sensitivity: 1.8193681624887466
  peak_gain: 2.3934075212044053
  inner_gain: 0.9878358964168749
  peak_gap_error: 0.9083373477876648
  mean_gap: 14.966205958569498
  min_gap: 14.091590877475333
  collision_count: 0
  failed_checks: 0
  share_at_limits: 0.0
