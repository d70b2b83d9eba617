"""A store's heat balance over periods of its history."""
