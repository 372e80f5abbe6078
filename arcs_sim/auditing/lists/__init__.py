"""Whether another system's list, which has no seed to repeat, is plausible under its declared design."""
