version: 1
duration: 1
period: 0.1
leader: {type: file, path: drive.csv}
platoon: {count: 2, lag: 0.2, acceleration_limits: [-9, 8]}
network: {delay: 0.1, loss: 0.2}
expect: {min_gap: 2}
