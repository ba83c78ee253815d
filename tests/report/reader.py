"""Uses a report in a browser, as a person would."""

import io
import re

import numpy as np

from motiflet_transforms.report.page import write_report

LEFT_GUTTER, RIGHT_GUTTER = 62, 10
MOTIF_COLOURS = {1: (0x25, 0x63, 0xC9), 2: (0xE8, 0x65, 0x0F)}
# Notes on each canvas the text that was last drawn on it.
NOTE_LABELS = """
const { fillText, scale } = CanvasRenderingContext2D.prototype;
Object.assign(CanvasRenderingContext2D.prototype, {
  scale(...rest) { this.canvas.labels = []; scale.call(this, ...rest); },
  fillText(text, ...rest) { this.canvas.labels.push(text); fillText.call(this, text, ...rest); },
});"""


class Reader:
    def __init__(self, page, path):
        self.page, self.path = page, path
        self.complaints, self.requests = [], []
        page.add_init_script(NOTE_LABELS)
        page.on("console", lambda message: self.complaints.append(message.text))
        page.on("pageerror", lambda error: self.complaints.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))

    def show(self, *sections, **options):
        write_report(self.path, sections, **options)
        self.open()

    def open(self):
        self.page.goto(self.path.as_uri())
        self.settle()

    def settle(self):
        self.page.evaluate("new Promise(r => requestAnimationFrame(() => setTimeout(r)))")
        self.page.wait_for_selector("main[aria-busy=false]")

    def text(self, selector):
        return self.page.locator(selector).first.inner_text()

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()
        self.settle()

    def view(self):
        numbers = re.search(r"samples ([\d,]+) to ([\d,]+)", self.text(".range")).groups()
        return tuple(int(number.replace(",", "")) for number in numbers)

    def point(self, sample):
        box = self.page.locator(".stage").bounding_box()
        first, last = self.view()
        width = box["width"] - LEFT_GUTTER - RIGHT_GUTTER
        return box["x"] + LEFT_GUTTER + (sample - first) / (last - first) * width, box["y"] + 12

    def drag(self, first, last):
        start, end = self.point(first), self.point(last)
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end)
        self.page.mouse.up()
        self.settle()

    def hover(self, sample):
        self.page.mouse.move(*self.point(sample))
        return self.text(".tip")

    def labels(self, selector):
        """The text on the canvases."""
        return self.page.locator(selector).evaluate_all("all => all.flatMap(c => c.labels)")

    def box(self, selector):
        return self.page.locator(selector).first.bounding_box()

    def is_on_screen(self, selector):
        box, screen = self.box(selector), self.page.viewport_size
        return all(
            0 <= box[start] <= box[start] + box[size] <= screen[size]
            for start, size in [("x", "width"), ("y", "height")]
        )

    def pixels(self, selector):
        from PIL import Image

        picture = Image.open(io.BytesIO(self.page.locator(selector).first.screenshot()))
        return np.asarray(picture.convert("RGB")).astype(int)

    def coloured_columns(self, selector, motif):
        distance = np.abs(self.pixels(selector) - MOTIF_COLOURS[motif]).max(axis=2)
        return (distance < 50).any(axis=0)

    def marked_samples(self, motif):
        """The samples that the first channel is drawn at in a motif's colour."""
        columns = self.coloured_columns(".stage canvas", motif)[LEFT_GUTTER:-RIGHT_GUTTER]
        return np.linspace(*self.view(), len(columns))[columns]
