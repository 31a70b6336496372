"""Vehicle dynamics, leader profiles and disturbances."""
