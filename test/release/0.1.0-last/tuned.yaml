# Written by `platoon tune`.
version: 2
controller:
  type: ploeg
  headway: 0.5
  standstill_gap: 2.0
  gap_gain: 1.528
  speed_gain: 4.199
tuned:
- gap_gain
- speed_gain
scenario: small
before:
  stable: true
  string_stable: false
  peak_sensitivity: 1.158063955880051
  peak_gain: 1.036149721811663
  inner_gain: 1.036149721811663
  peak_gap_error: 0.1595106814984799
  mean_gap: 11.914562748987356
  min_gap: 11.628022356959981
  collision_count: 0
  failed_checks: 0
  share_at_limits: 0.0
after:
  stable: true
  string_stable: true
  peak_sensitivity: 1.879705892198961
  peak_gain: 0.9999950653533639
  inner_gain: 0.9999950653533639
  peak_gap_error: 0.05454886070930165
  mean_gap: 11.916457224771522
  min_gap: 11.679591700970619
  collision_count: 0
  failed_checks: 0
  share_at_limits: 0.0
