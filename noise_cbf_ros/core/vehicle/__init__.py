"""How the drone follows commands, and where it may therefore be."""
