"""Which parameters, arrows and ages matter most."""
