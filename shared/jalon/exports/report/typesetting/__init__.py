"""Sets a report on pages, and writes them as PDF/A. Lengths are in points.

Typst supplies the fonts and shapes the scripts that need it. The pages are laid out here, because Typst keeps every
glyph of a document in memory: a thousand pages take it 1.5 GB.
"""
