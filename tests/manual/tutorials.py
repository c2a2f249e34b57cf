"""Run the Python blocks of a page in turn. A `text` block after one holds what it prints.

usage: python -m tests.manual.tutorials [PAGE...]     writes their outputs and figures anew
"""

import io
import re
import shutil
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parents[2] / "docs"
README = DOCS.parent / "README.md"
PAGES = sorted(DOCS.glob("tutorials/*.md"))
_BLOCK = re.compile(r"(```python\n(.*?)```\n)(\n```text\n.*?```\n)?", re.DOTALL)


def with_fresh_outputs(text, folder):
    names = {"__name__": "__main__"}

    def run(block):
        with chdir(folder), redirect_stdout(io.StringIO()) as printed:
            exec(block[2], names)
        return block[1] + f"\n```text\n{printed.getvalue()}```\n" * bool(block[3])

    with plt.rc_context({"savefig.dpi": 130}):
        fresh = _BLOCK.sub(run, text)
    plt.close("all")
    return fresh


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:] or [README, *PAGES]):
        with tempfile.TemporaryDirectory() as folder:
            page.write_text(with_fresh_outputs(page.read_text(), folder))
            for picture in Path(folder).glob("*.png"):
                shutil.copy(picture, DOCS / "figures")
