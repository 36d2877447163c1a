"""Sets the report with Typst. Run as a program, it takes the data on standard input and gives the PDF."""

import subprocess
import sys
from importlib.resources import files
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from jalon.errors import InputError

if TYPE_CHECKING:
    from typst import Fonts

_SYSTEM_FONTS = "system-fonts"


def typeset(layout: bytes, data: str, fonts: "Fonts") -> bytes:
    """Sets a layout as PDF/A, which also makes a character that no font has an error, and not an empty box."""
    import typst

    with TemporaryDirectory() as nowhere:
        compiler = typst.Compiler(layout, root=nowhere, font_paths=fonts, sys_inputs={"report": data})
        # Tags for screen readers would take most of the time. The HTML report serves those.
        pdf = compiler.compile(pdf_standards=["a-2b"], pdf_tags=False)
    assert isinstance(pdf, bytes)
    return pdf


def report_pdf(data: str, *, system_fonts: bool) -> bytes:
    """Sets the report in another process: Typst never gives its memory back, and the app or office must outlive it."""
    command = [sys.executable, "-P", "-m", __name__, *[_SYSTEM_FONTS] * system_fonts]
    done = subprocess.run(command, input=data.encode(), capture_output=True, check=False)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "perhaps for lack of memory"
        raise InputError(f"the PDF cannot be set ({cause}); export the report as HTML")
    return done.stdout


if __name__ == "__main__":
    from typst import Fonts

    page = files("jalon.exports.report").joinpath("page.typ").read_bytes()
    chosen = Fonts(include_system_fonts=_SYSTEM_FONTS in sys.argv)
    sys.stdout.buffer.write(typeset(page, sys.stdin.buffer.read().decode(), chosen))
