"""From a past trial's file to a scenario."""
