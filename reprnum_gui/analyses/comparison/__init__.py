"""Named scenarios side by side."""
