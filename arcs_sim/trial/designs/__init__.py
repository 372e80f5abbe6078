"""Allocation rules. A file holds a design's kernel over a run of patients, its drivers and its sentence."""
