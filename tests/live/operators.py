"""Someone at the live page: with a mouse, with a finger on a phone, or with a keyboard alone."""

DEVICES = ("desktop", "phone", "keyboard")
PATIENCE_MS = 90_000


class Operator:
    def __init__(self, chromium, url, device):
        is_phone = device == "phone"
        size = {"width": 390, "height": 800} if is_phone else {"width": 1280, "height": 900}
        context = chromium.new_context(viewport=size, has_touch=is_phone, is_mobile=is_phone)
        context.set_default_timeout(PATIENCE_MS)
        self.page, self.device, self.complaints, self.loads = context.new_page(), device, [], []
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.page.on("dialog", lambda dialog: self.complaints.append(dialog.message))
        self.page.on("console", self._note)
        self.page.on("request", lambda r: r.url.startswith(url) or self.complaints.append(r.url))
        self.page.on("load", self.loads.append)
        self.page.goto(url)
        self.page.wait_for_selector("main[aria-busy=false]")

    def _note(self, message):
        # A resource fails to load after a refusal, or while the server is down.
        if message.type != "verbose" and not message.text.startswith("Failed to load resource"):
            self.complaints.append(message.text)

    def sees(self, selector, text=""):
        self.page.locator(selector, has_text=text).first.wait_for()

    def no_longer_sees(self, selector):
        self.page.locator(selector).first.wait_for(state="hidden")

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def reach(self, target):
        """By the Tab key alone."""
        target.wait_for()
        for _ in range(80):
            if target.evaluate("node => node === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        raise AssertionError(f"Tab does not reach {target}")

    def press(self, role, name):
        target = self.page.locator("body").get_by_role(role, name=name).first
        if self.device == "keyboard":
            self.reach(target)
            self.page.keyboard.press("Enter")
        elif self.device == "phone":
            target.tap()
        else:
            target.click()

    def type(self, label, text):
        field = self.page.get_by_label(label)
        self.reach(field) if self.device == "keyboard" else field.click()
        self.page.keyboard.type(text)

    def overflowing(self):
        """The text of whatever lies partly off the side of the screen."""
        return self.page.evaluate(
            """width => [...document.querySelectorAll("body *")]
                .filter(node => node.getBoundingClientRect().right > width + 1)
                .map(node => node.textContent)""",
            self.page.viewport_size["width"],
        )
