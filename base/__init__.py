"""What every layer uses: errors, whole-or-nothing files, YAML, units of time and the spec's schema."""
