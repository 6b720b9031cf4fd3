"""Pictures of integrals and series. Matplotlib is imported only when one is drawn."""
