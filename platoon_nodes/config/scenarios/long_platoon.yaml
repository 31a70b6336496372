# 30 cars on ITS-G5, 750 m from head to tail: over twice the radio's reach. They relay the leader's
# beacon, and all stay cooperative. With --set network.relay=false the tail falls back on radar.
version: 1
duration: 60
leader: {type: sinusoid, speed: 24, amplitude: 1, frequency: 0.1}
platoon:
  count: 30
  spacing: 25
  lag: 0.3
  acceleration_limits: [-9, 2.5]
  controller: {feedforward: true}
network:
  radio: {type: its_g5, traffic: 30, timing: random}
  relay: true
safety: {}
