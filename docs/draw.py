"""Renew the manual's pictures and printed output, by running each page's own code: python docs/draw.py [PAGE...]"""

import contextlib
import io
import re
import shutil
import sys
import tempfile
from pathlib import Path

from matplotlib import pyplot

pyplot.switch_backend("Agg")
DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(r"```python\n(.*?)```(\n\n```text\n.*?```)?", re.DOTALL)


def with_output(text: str) -> str:
    """Run a page's blocks in order, and put what each prints below it."""
    names: dict[str, object] = {}

    def run(block: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block[1], names)
        return f"```python\n{block[1]}```" + f"\n\n```text\n{printed.getvalue()}```" * bool(printed.getvalue())

    return BLOCK.sub(run, text)


for page in sorted(DOCS.rglob("*.md")):
    if sys.argv[1:] and page.stem not in sys.argv[1:]:
        continue
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        text = with_output(page.read_text(encoding="utf-8"))
        page.write_text(text, encoding="utf-8")
        for picture in Path().glob("*.png"):
            if picture.name in text.replace(f'"{picture.name}"', ""):
                shutil.copy(picture, page.parent)
    pyplot.close("all")
