"""What every kind of notification shares: who is told what, when, and in which words."""
