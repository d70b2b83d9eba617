"""The tags and alarms of a heat store."""
