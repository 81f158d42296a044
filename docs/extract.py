"""Write each page's Python to a file, for mypy to read as a user's code: python docs/extract.py FOLDER"""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
AS_A_SCRIPT = "# mypy: allow-untyped-defs, allow-untyped-calls\n"

folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]:
    if blocks := re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
        name = re.sub(r"\W", "_", str(page.relative_to(ROOT)))
        (folder / f"{name}.py").write_text(AS_A_SCRIPT + "\n".join(blocks), encoding="utf-8")
