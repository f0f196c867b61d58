"""The public functions on studies. Each opens a study, calls a method, stores its result and warns."""
