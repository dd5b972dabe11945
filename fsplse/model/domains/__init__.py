"""The shapes that a field can live on."""
