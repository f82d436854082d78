"""The course over time."""
