"""The adjustment, and adopting its control coordinates."""

from fastapi import APIRouter

router = APIRouter()
