"""Finding bursts in trajectories, and their statistics."""
