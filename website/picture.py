"""Take the README's picture: three parts of the report that ``obsrisk reproduce`` writes.

Usage, with Chromium installed: python -m website.picture
"""

import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from website.browser import chromium_command

PICTURE = Path(__file__).parents[1] / "docs" / "report.png"
_WIDTHS = {"The papers, recomputed": 720, "Table 2.": 900, "Figure 32.": 520}  # by a part's words
_HEIGHT, _GAP = 680, 16
_SCROLL = """<script>onload = () => {
  const words = decodeURIComponent(location.hash.slice(1));
  const start = [...document.querySelectorAll("h1, b")].find(one => one.textContent == words);
  const part = start.closest("figure") ?? start;
  scrollTo(0, part.getBoundingClientRect().top + scrollY - 16);
}</script>"""


def take_picture(work: Path) -> None:
    if (command := chromium_command(work / "profile")) is None:
        sys.exit("Chromium is not installed.")
    subprocess.run([sys.executable, "-m", "obsrisk", "reproduce", "--out", work], check=True)
    report = (work / "report.html").read_text(encoding="utf-8")
    allowing_scripts = re.sub(r'<meta http-equiv="Content-Security-Policy".*?>', "", report)
    (work / "part.html").write_text(allowing_scripts + _SCROLL, encoding="utf-8")

    frame = f"height: {_HEIGHT}px; border: 0; background: white"
    parts = [
        f'<iframe src="part.html#{words}" width="{width}" style="{frame}"></iframe>'
        for words, width in _WIDTHS.items()
    ]
    row = f"display: flex; gap: {_GAP}px; margin: {_GAP}px; background: #d5dae0"
    (work / "parts.html").write_text(f'<body style="{row}">{"".join(parts)}', encoding="utf-8")

    size = f"{sum(_WIDTHS.values()) + (len(parts) + 1) * _GAP},{_HEIGHT + 2 * _GAP}"
    command += ["--hide-scrollbars", "--virtual-time-budget=5000", f"--window-size={size}"]
    subprocess.run([*command, f"--screenshot={PICTURE}", work / "parts.html"], check=True)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        take_picture(Path(folder))
