"""Conflicts, name clashes and merges, and the decisions taken on them."""

from fastapi import APIRouter

router = APIRouter()
