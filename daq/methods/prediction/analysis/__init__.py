"""The yearly prediction: the fitted plant, its variants, and a year of weather."""
