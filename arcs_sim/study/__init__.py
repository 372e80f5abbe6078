"""Many trials: replicates, sweeps, plans and the paper's tables."""
