"""Finding which constant of a model makes measured cells differ. docs/screen.md describes the method."""
