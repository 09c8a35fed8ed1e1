"""The comparisons of methods that the papers report, as tools that no menu lists."""
