version: 1
cases:
  protocol: {}
  slow: {platoon.lag: 0.5}
