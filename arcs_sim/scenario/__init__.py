"""Validated settings: what a scenario or protocol file may say, and what it comes to."""
