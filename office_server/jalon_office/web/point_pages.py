"""The table of points, and a page for each."""

from fastapi import APIRouter

router = APIRouter()
