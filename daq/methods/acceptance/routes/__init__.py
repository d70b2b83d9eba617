"""The HTTP routes of acceptance tests."""
