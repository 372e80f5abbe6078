"""Allocation rules. Each is one small class that turns the state into odds."""
