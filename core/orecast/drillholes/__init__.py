"""From collar, survey and interval tables to composites."""
