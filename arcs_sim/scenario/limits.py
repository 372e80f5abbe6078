"""Sizes past which input is refused at once. Each lies well above real use."""

PATIENTS = 200_000
COVARIATES = 5_000
CELLS = 50_000_000  # patients × covariates
LEVELS = 500
ARMS = 8
SLOTS = 24
LOOKS = 20
SITES = 10_000
SWEEP_POINTS = 1_000
REPLICATES = 1_000_000
SCENARIO_BYTES = 2_000_000
# Balancing takes fourth powers, and their sums must stay finite.
MAGNITUDE = 1e50
