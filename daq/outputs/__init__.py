"""Databases, publishers and notifications."""
