"""The campaigns side by side."""
