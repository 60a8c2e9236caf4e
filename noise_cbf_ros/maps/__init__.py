"""Building and terrain files, read into a site."""
