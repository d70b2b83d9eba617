"""Run, judge and seal acceptance tests."""
