"""What every reader of users' files shares: text, units, limits of size and messages."""
