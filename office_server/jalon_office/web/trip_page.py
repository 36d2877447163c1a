"""The return trip: who must go back for what."""

from fastapi import APIRouter

router = APIRouter()
