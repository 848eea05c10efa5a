"""Run the tutorials that have pictures, since their own code saves those."""

import contextlib
import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"

if __name__ == "__main__":
    for path in sorted(DOCS.glob("tutorials/*.md")):
        page, names = path.read_text("utf-8"), {}
        if "savefig" not in page:
            continue
        with contextlib.chdir(DOCS / "images"):
            for code in re.findall(
                r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE
            ):
                exec(code, names)
