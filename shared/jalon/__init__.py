"""Jalon's library: observations in; coordinates, classes and findings out."""
