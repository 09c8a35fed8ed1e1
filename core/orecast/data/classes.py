"""The classes of a mineral resource, and their codes."""

MEASURED, INDICATED, INFERRED, UNCLASSIFIED = 1, 2, 3, 4
CLASS_NAMES = {MEASURED: "measured", INDICATED: "indicated", INFERRED: "inferred", UNCLASSIFIED: "unclassified"}
