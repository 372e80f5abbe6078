"""Making a log of allocations that another system made. The audit then judges them."""
