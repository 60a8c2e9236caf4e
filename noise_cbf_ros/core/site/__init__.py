"""The protected surfaces, and distances to them."""
