"""What the log alone can show: whether it is honest, how the trial stood, and why a patient got an arm."""
