"""How a number changes with one parameter, or with two."""
