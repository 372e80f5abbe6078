"""Planning a trial by simulating it: its dates, power, size and cost."""
