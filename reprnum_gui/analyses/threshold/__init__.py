"""Which value of a parameter brings a number to a target."""
