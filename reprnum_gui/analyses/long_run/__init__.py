"""The endemic state."""
