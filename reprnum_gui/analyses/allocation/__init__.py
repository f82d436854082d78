"""The plan: where doses do most."""
