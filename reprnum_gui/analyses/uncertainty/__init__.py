"""How sure a number is, given what is not known."""
