# String stability: the leader's speed swings by 5 km/h at 0.2 Hz. Try other laws with
# --set platoon.controller.type=ploeg, and read the gain of each hop.
version: 1
duration: 120
period: 0.01
metrics: {from: 60}
leader: {type: sinusoid, speed: 27.7778, amplitude: 1.3889, frequency: 0.2}
platoon: {count: 7, lag: 0.5, acceleration_limits: [-9, 2.5]}
