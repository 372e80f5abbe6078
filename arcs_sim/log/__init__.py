"""The trial's record: event types, the hash chain and the file."""
