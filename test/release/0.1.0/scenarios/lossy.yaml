# A poor radio: 10 Hz beacons with delay, jitter and bursts of loss. The figures are illustrative.
version: 1
duration: 60
leader: {type: sinusoid, speed: 24, amplitude: 2, frequency: 0.1}
platoon:
  spacing: 12
  lag: 0.3
  acceleration_limits: [-9, 2.5]
  controller: {feedforward: true}
network:
  rate: 10
  delay: 0.05
  jitter: 0.02
  loss: {type: gilbert_elliott, p: 0.05, r: 0.3}
