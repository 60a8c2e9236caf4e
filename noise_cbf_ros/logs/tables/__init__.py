"""What the formats that are tables of text share: titles, rows and cells."""
