"""The simulated world: the hidden truth about patients, and the calendar that reveals it."""
