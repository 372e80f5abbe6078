"""What a trial shows: balance, metrics, estimates and tables, all projections of its state."""
