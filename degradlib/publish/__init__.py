"""Running chapters, writing reports and building the book."""
