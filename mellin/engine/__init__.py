"""Integrand → cones → pole families → residues → series → numbers."""
