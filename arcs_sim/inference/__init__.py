"""Estimates, tests and stopping bounds: arrays in, arrays out, and nothing of trials.

`arms` numbers each patient's arm from 0, the control, and `count` is the number of arms. `covariates` has a
row for each patient and any number of columns, which may be constant or collinear.
"""
