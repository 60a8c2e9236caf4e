"""Make a mission that is too loud lawful, with as little change as will do."""
