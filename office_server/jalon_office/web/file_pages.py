"""Uploads and downloads."""

from fastapi import APIRouter

router = APIRouter()
