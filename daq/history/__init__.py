"""The embedded store of scans, events and cursors."""
