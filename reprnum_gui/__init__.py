"""The Reprnum program. Its public surface is the command line and the file formats, not this package."""

__version__ = "2.0.0"
