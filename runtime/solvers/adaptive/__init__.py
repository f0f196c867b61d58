"""The error-controlled solver for one cell, with events. It also takes the θ-scheme's difficult steps."""
