"""Headless Chromium, and the review page as a user works it."""

import re
import shutil
from contextlib import contextmanager

QUIET = (
    "--disable-background-networking --disable-component-update --no-first-run "
    "--disable-sync --disable-gpu --disable-quic"
)


def find_chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=find_chromium(), args=QUIET.split()
        )


class Page:
    """Any page, with what went wrong in it and what it asked for."""

    def __init__(self, browser, url, width=1280, height=900):
        self.page = browser.new_page(viewport={"width": width, "height": height})
        self.problems, self.requests = [], []
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        self.page.on(
            "console", lambda m: m.type == "error" and self.problems.append(m.text)
        )
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(url)

    def marks(self, chart, kind):
        """Give the pixels of a chart's marks of one kind."""
        path = self.page.locator(f"{chart} .marks.{kind}").first.get_attribute("d")
        return [(int(x), int(y)) for x, y in re.findall(r"M(-?\d+) (-?\d+)", path)]

    def labels(self, chart):
        return self.page.locator(f"{chart} svg.chart text").all_text_contents()


class Tab(Page):
    """The review page."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.settle()

    def settle(self):
        """Wait until what the user did has been done."""
        self.page.wait_for_selector("body[aria-busy=false]")

    def chart(self, expression, module="page"):
        """Give the value of an expression, in which `chart` is that of a module."""
        self.settle()
        chart = f"(await import('./{module}.js')).chart"
        return self.page.evaluate(
            f"async () => {{ const chart = {chart}; return {expression}; }}"
        )

    def text(self, name):
        self.settle()
        return self.page.locator(f"#{name}").text_content()

    def windows_in_view(self):
        return range(*self.chart("chart.range.map((time) => chart.firstFrom(time))"))

    def choose_animal(self, name):
        self.press("Escape")
        self.page.keyboard.type(f"f{name}\n")
        self.settle()

    def place(self, time, module="page"):
        """Give where a time lies on the screen."""
        box = "chart.svg.getBoundingClientRect()"
        return self.chart(f"[{box}.left + chart.px({time}), {box}.top + 80]", module)

    def click_window(self, window):
        self.page.mouse.click(*self.place(f"chart.x[{window}]"))
        self.settle()
        self.page.wait_for_selector("#trace .signal", state="attached")

    def drag(self, first, last):
        (left, y), (right, _) = (self.place(f"chart.x[{i}]") for i in (first, last))
        self.page.mouse.move(left - 3, y)
        self.page.mouse.down()
        self.page.mouse.move(right + 3, y, steps=5)
        self.page.mouse.up()
        self.settle()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.settle()

    def click(self, selector):
        self.page.click(selector)
        self.settle()
