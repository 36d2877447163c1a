"""The log, and voiding or correcting an entry."""

from fastapi import APIRouter

router = APIRouter()
