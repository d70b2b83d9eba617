"""Tells people about alarms, by webhook and e-mail."""
