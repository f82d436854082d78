"""What follows one imported case."""
