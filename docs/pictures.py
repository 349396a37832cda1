"""Writes the manual's pictures, from the report of the example `campus`. It needs Chromium."""

import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import hubplan

HERE = Path(__file__).resolve().parent
WIDTH = 1000


def main(folder: Path) -> None:
    if not (folder / "report.html").exists():
        hubplan.run(hubplan.write_example("campus", folder), folder)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_default_timeout(300_000)
        page.set_viewport_size({"width": WIDTH, "height": 1400})
        page.goto((folder / "report.html").as_uri())
        page.wait_for_selector("main[aria-busy=false]")
        page.wait_for_function("() => !document.querySelector('.chart:not(.js-plotly-plot)')")
        page.add_style_tag(content="#choices { position: static }")
        front = page.locator("#front").bounding_box()
        assert front is not None
        top = {"x": 0, "y": 0, "width": WIDTH, "height": front["y"] + front["height"]}
        page.screenshot(path=HERE / "report.png", clip=top)
        for name, part in (("system", "#diagram"), ("cash", "#cash"), ("bridge", "#bridge")):
            page.locator(part).screenshot(path=HERE / f"{name}.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch).resolve())
