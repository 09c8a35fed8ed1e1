"""Parameters that several tools share. A class here holds fields only, and a function declares one field."""
