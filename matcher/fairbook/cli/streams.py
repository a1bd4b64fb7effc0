"""Makes the standard streams safe to use, whatever they are attached to."""

import io
import os
import sys
from pathlib import Path

from fairbook.files import NamedOutput


def prepare_streams() -> None:
    """Opens the streams that were closed, and has a failed write to the standard output name it."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open(mode, errors="backslashreplace"))  # noqa: SIM115
    stdout = sys.stdout
    if stdout is sys.__stdout__ and isinstance(stdout, io.TextIOWrapper):
        sys.stdout = io.TextIOWrapper(
            io.BufferedWriter(NamedOutput(stdout.fileno(), "the standard output")),
            stdout.encoding,
            # A symbol or a file's name may have characters that the terminal's encoding lacks.
            errors="backslashreplace",
            line_buffering=stdout.line_buffering or stdout.write_through,
        )
