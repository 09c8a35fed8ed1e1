"""How a tool is declared and run: its parameters, its inputs and the registry."""
