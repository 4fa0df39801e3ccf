"""What the AIS really saw, by place and time."""
