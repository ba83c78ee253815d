"""Draws live.png: `python docs/images/live.py`. It waits for the demo's pump to wear."""

import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

WIDTH, GAP = 1340, 6
DEMO = [sys.executable, "-m", "motiflet_pipelines.cli", "demo", "--serve", "0"]


def down_to(page: Page, selector: str) -> Image.Image:
    box = page.locator(selector).bounding_box()
    clip = {"x": 0, "y": 0, "width": WIDTH, "height": box["y"] + box["height"] + 12}
    return Image.open(io.BytesIO(page.screenshot(clip=clip)))


def screens(url: str) -> list[Image.Image]:
    with sync_playwright() as driver:
        executable = shutil.which(os.environ.get("CHROMIUM", "chromium"))
        flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = driver.chromium.launch(executable_path=executable, args=flags)
        page = browser.new_page(viewport={"width": WIDTH, "height": 1000})
        page.set_default_timeout(900_000)
        page.goto(url)
        pump = page.locator("a.line.is-changed", has_text="pump-7")
        pump.wait_for()
        page.wait_for_timeout(45_000)  # Until the wear is plain to see.
        plant = down_to(page, ".list")
        pump.click()
        page.wait_for_selector(".traits canvas")
        page.mouse.move(0, 0)
        page.wait_for_timeout(1000)
        return [plant, down_to(page, ".charts")]


with subprocess.Popen(DEMO, stderr=subprocess.PIPE, text=True) as demo:
    try:
        address = next(filter(None, (re.search(r"http://\S+", line) for line in demo.stderr)))
        upper, lower = screens(address[0])
    finally:
        demo.terminate()
both = Image.new("RGB", (WIDTH, upper.height + GAP + lower.height), "white")
both.paste(upper, (0, 0))
both.paste(lower, (0, upper.height + GAP))
both.save(Path(__file__).with_suffix(".png"), optimize=True)
