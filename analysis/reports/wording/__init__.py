"""Results in sentences. Results print themselves with these, so nothing here imports them or draws."""
