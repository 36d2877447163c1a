"""The export to the Swiss cadastre, in the INTERLIS model DMAV."""
