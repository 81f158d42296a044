"""Draw the manual's pictures again, by running each page's own code in its folder: python docs/draw.py [PAGE...]"""

import contextlib
import re
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib

matplotlib.use("Agg")
DOCS = Path(__file__).resolve().parent

for page in [DOCS / "tutorial.md", DOCS / "tutorial-energy.md", DOCS / "output.md", *sorted(DOCS.glob("gallery/*.md"))]:
    if sys.argv[1:] and page.stem not in sys.argv[1:]:
        continue
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        exec(code, {})
        for picture in Path().glob("*.png"):
            shutil.copy(picture, page.parent)
