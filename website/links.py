"""The check that every link of a built site leads somewhere, and that it needs no network."""

from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class _Page(HTMLParser):
    def __init__(self, file: Path) -> None:
        super().__init__()
        self.anchors: set[str] = set()
        self.links: list[str] = []  # which a reader may follow
        self.parts: list[str] = []  # which the browser must fetch: styles, scripts and pictures
        self.feed(file.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value for name, value in attrs if value}
        if "id" in given:
            self.anchors.add(given["id"])
        if address := given.get("href") or given.get("src"):
            (self.links if tag == "a" else self.parts).append(address)


def broken_links(site: Path) -> list[str]:
    """Each as "page: address". Links to other sites are not followed."""
    site = site.resolve()
    pages = {file: _Page(file) for file in sorted(site.rglob("*.html"))}

    def is_found(file: Path, address: str) -> bool:
        url = urlsplit(address)
        target = (file.parent / unquote(url.path)).resolve() if url.path else file
        if url.scheme or url.netloc or not (target.is_relative_to(site) and target.is_file()):
            return False
        if url.fragment and target in pages:
            return unquote(url.fragment) in pages[target].anchors
        return True

    broken = []
    for file, page in pages.items():
        within = [link for link in page.links if urlsplit(link).scheme not in ("http", "https")]
        for address in dict.fromkeys(within + page.parts):
            if not is_found(file, address):
                broken.append(f"{file.relative_to(site).as_posix()}: {address}")
    return broken
