"""The release number, recorded in every output."""

__version__ = "0.2.0"
#: The earlier releases that draw the same realizations from the same model and search, so that their stores can go on.
SAME_DRAWS = ("0.1.0",)
