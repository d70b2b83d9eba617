"""The page of the yearly prediction."""
