"""The sentences that lead each page, computed from the results."""
