"""Managing accounts, and one's own password."""

from fastapi import APIRouter

router = APIRouter()
