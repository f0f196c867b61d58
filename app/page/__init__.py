"""What the browser shows: a frame, and a module for each of the four steps."""
