"""What meets the outside: ROS nodes, robots, a CAN bus, and the C for an ECU."""
