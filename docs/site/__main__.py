"""Build the site in build/site. Run ``python -m docs.site`` in the repository's root. A warning is an error."""

import re
import shutil
import sys
from pathlib import Path

from sphinx.cmd.build import build_main

from docs.site import contents, methods, reference

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
SOURCE, SITE = ROOT / "build" / "site-source", ROOT / "build" / "site"
# They keep their places, so that a link works both in the repository and on the site.
COPIED = ("docs/*.md", "docs/images/*", "notebooks/*.md", "notebooks/*.ipynb", "CONTRIBUTING.md")


def gather() -> dict[str, bytes]:
    """Every file of the site's source, by its path there."""
    files = {path.relative_to(ROOT).as_posix(): path.read_bytes() for each in COPIED for path in ROOT.glob(each)}
    files["index.md"] = (ROOT / "README.md").read_bytes()
    files["docs/bibliography.md"] = re.sub(rb"(?m)https://[^\s<>]+$", rb"<\g<0>>", files["docs/bibliography.md"])
    for page, sections in contents.BELOW.items():
        files[f"{page}.md"] += contents.toctrees(sections).encode()
    files["docs/catalogue.md"] += contents.toctrees({"": [f"methods/{name}" for name in methods.by_name()]}).encode()
    return files | {path: text.encode() for path, text in (methods.pages() | reference.pages()).items()}


def main() -> int:
    # A page that Sphinx has cached gives its warnings only once.
    for folder in (SOURCE, SITE):
        shutil.rmtree(folder, ignore_errors=True)
    for name, content in gather().items():
        (SOURCE / name).parent.mkdir(parents=True, exist_ok=True)
        (SOURCE / name).write_bytes(content)
    places = ["--conf-dir", HERE, "--doctree-dir", SOURCE / ".doctrees", SOURCE, SITE]
    status = build_main(["--quiet", "--fail-on-warning", *map(str, places)])
    if not status:
        print(f"Open {SITE / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
