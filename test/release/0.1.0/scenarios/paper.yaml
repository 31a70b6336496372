# The experiment of Monteil, Russo and Shorten (2019): 1000 followers, half of them shaken.
# The gains are the printed ones, which are not certified. The paper gives no masses, so the
# amplitude of 1.13 m/s² is fitted to its peaks. Run it with --engine batch, or see
# `platoon study paper` for both values of epsilon.
version: 1
duration: 60
period: 0.02
leader: {type: constant, speed: 20}
platoon:
  count: 1000
  spacing: 10
  speed_limits: null
  controller: {epsilon: 1, kp0: 0.5, kv0: 0.38, kv: 0.15, kp1: 0.5, kp2: 0.35}
disturbances:
  - type: damped_sine
    vehicles: {random: 500}
    acceleration: 1.13
    random_scale: true
    omega: 1
    decay: 0.02
