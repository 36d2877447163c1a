"""Designs a mutation: divides and merges parcels, and gives the entries that store or withdraw the design."""
