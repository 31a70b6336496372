# Every law, and every key of a vehicle.
version: 1
duration: 3
seed: 3
metrics: {from: 0.5}
leader: {type: sinusoid, speed: 20, amplitude: 1, frequency: 0.2}
platoon: {count: 8, spacing: 12, controller: {gains: gains.yaml, feedforward: true}}
vehicles:
  1:
    {spacing: 14, length: 5, mass: 2000, lag: 0.3, acceleration_limits: [-8, 2], jerk_limit: 20,
     speed_limits: [0, 30], position_offset: 0.5, speed_offset: -0.2, drag: 0.4, power: 90000,
     rolling_resistance: 0.01, resistance_compensation: 0.5, dead_time: 0.1}
  2: {noise: {position: 0.05, speed: 0.02, gap: 0.05, relative_speed: 0.02}}
  3: {controller: {type: acc}}
  4: {controller: {type: ploeg, headway: 0.6}}
  5: {controller: {type: path}}
  6: {controller: {type: python, class: "mine:Spring", parameters: {stiffness: 0.4}}}
  7: {dynamics: {class: "mine:Hill"}}
  8: {controller: {type: idm}}
disturbances:
  - {type: damped_sine, vehicles: {random: 3}, acceleration: 0.5, omega: 2, random_scale: true}
  - {type: step, vehicles: [2], force: 300, start: 0.5, end: 1}
  - {type: file, path: pushes.csv, vehicles: [3], acceleration: 1}
