"""The trial itself: state as a fold of events, and the decisions that follow from it."""
