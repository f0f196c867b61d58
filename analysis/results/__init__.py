"""What the methods return, and its files."""
