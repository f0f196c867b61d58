"""The methods. Each takes a problem and its settings, and returns a result."""
