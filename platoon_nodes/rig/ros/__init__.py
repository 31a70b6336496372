"""The world node, the vehicle node and the plan of processes that holds them."""
