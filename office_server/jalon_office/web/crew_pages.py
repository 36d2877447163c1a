"""A job's crews: invitations, revocations and ranges of point numbers."""

from fastapi import APIRouter

router = APIRouter()
