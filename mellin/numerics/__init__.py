"""From integrals and their series to numbers."""
