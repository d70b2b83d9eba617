"""Proposes a plant file for a log: `survey` reads it, `timing` and `circuits` guess, and `text` writes."""
