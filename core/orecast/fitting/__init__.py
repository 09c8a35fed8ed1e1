"""The automatic model: a variogram fitted between the holes, its search, and its check on holes left out."""
