# Disturbances die out: eight followers are shaken, each by its own amount, and settle.
version: 1
duration: 60
disturbances:
  - {type: damped_sine, acceleration: 1, decay: 0.08, random_scale: true}
expect: {min_gap: 2}
