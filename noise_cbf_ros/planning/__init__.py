"""Routes, missions and their files."""
