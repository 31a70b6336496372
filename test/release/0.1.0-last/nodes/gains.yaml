{version: 1, epsilon: 0.5, kp0: 0.6, kv0: 1.03893, kv: 0.148074, kp1: 0.5, kp2: 0.361152}
