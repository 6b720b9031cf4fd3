"""Mathematics as people type it, read by a grammar so that text never becomes code."""
