"""The pages of the fit and of the prediction."""
