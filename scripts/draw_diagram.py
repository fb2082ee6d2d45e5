#!/usr/bin/env python3
"""Draw docs/diagram.png, the README's picture, from a bundled example. Needs the extra `dev` and Chromium."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import heur

EXAMPLE, ITERATIONS = "madrid/single-track", 20_000
PICTURE = Path(__file__).resolve().parents[1] / "docs" / "diagram.png"


def main() -> None:
    chromium = shutil.which(os.environ.get("HEUR_CHROMIUM", "chromium"))
    if chromium is None:
        sys.exit("There is no Chromium; install it, or name it in HEUR_CHROMIUM.")
    result = heur.solve(heur.example(EXAMPLE), iterations=ITERATIONS)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        report = Path(folder) / "report.html"
        result.write_report(report)
        page = driver.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": 1300, "height": 900}
        )
        page.goto(report.as_uri())
        page.wait_for_selector("body.drawn", timeout=120_000)
        page.locator(".plot").first.screenshot(path=PICTURE)
    shrink(PICTURE)
    print(f"Written to {PICTURE}: {result!r}.")


def shrink(picture: Path) -> None:
    """Cut off the edge of the buttons above the plot; a palette takes the file to a third of its size."""
    image = Image.open(picture).convert("RGB")
    cut = image.crop((0, 4, *image.size))
    cut.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(picture, optimize=True)


if __name__ == "__main__":
    main()
