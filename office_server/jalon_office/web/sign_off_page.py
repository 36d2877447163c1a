"""Signing a job off."""

from fastapi import APIRouter

router = APIRouter()
