"""Build the site, check its links, and only then replace the last one."""

import argparse
import logging
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from sphinx.cmd.build import build_main

from website.links import broken_links
from website.pages import ROOT, write_sources

_MARK = ".buildinfo"  # Sphinx leaves this in every site


def build(out: Path) -> None:
    if out.exists() and not (out / _MARK).exists() and (out.is_file() or any(out.iterdir())):
        sys.exit(f"{out} is not an earlier site, so it is left as it is. Name another folder.")
    with TemporaryDirectory() as work:
        sources, site = Path(work, "sources"), Path(work, "site")
        write_sources(sources)
        options = ["--quiet", "--fail-on-warning", "--conf-dir", str(ROOT / "website")]
        if build_main([*options, "--doctree-dir", f"{work}/doctrees", str(sources), str(site)]):
            sys.exit("The site was not built. The warnings above say why.")
        if broken := broken_links(site):
            sys.exit("\n".join(["The site was not built, since these links are broken:", *broken]))
        if out.exists():
            shutil.rmtree(out)
        shutil.move(site, out)
    print(f"Wrote {out / 'index.html'}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m website", description=__doc__)
    parser.add_argument("out", nargs="?", type=Path, default=Path("_site"), help="default: _site")
    logging.basicConfig(level=logging.WARNING)  # or a library of the theme asks for every detail
    build(parser.parse_args().out)
