"""The list of jobs, and each job's overview."""

from fastapi import APIRouter

router = APIRouter()
