"""Tests and analyses: history in, result objects out."""
