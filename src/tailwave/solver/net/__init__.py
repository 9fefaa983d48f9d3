"""What treaties leave of a book, as a source of readings."""
