"""What is computed from tracks alone: moments, noise, bursts, and the distance of Kolbe et al."""
