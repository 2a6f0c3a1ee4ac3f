"""Drives the live page in headless Chromium: page.py SCENARIO ADDRESS DAEMON_PID SCREENSHOT_FOLDER."""

import os
import re
import shutil
import signal
import sys
from collections import Counter

from playwright.sync_api import expect, sync_playwright

scenario, address, pid, folder = sys.argv[1:]
expect.set_options(timeout=60_000)

# Where the canvas has about this colour.
PIXELS = """([red, green, blue]) => {
  const canvas = document.getElementById("map"), found = [];
  const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  for (let at = 0; at < data.length; at += 4) {
    if (Math.abs(data[at] - red) + Math.abs(data[at + 1] - green) + Math.abs(data[at + 2] - blue) < 30) {
      found.push([at / 4 % canvas.width, Math.floor(at / 4 / canvas.width)]);
    }
  }
  return found;
}"""
FRAME_RATE = """() => new Promise((done) => {
  const start = performance.now();
  let frames = 0;
  const count = (now) => now - start > 4000 ? done(1000 * frames / (now - start)) : (frames++, requestAnimationFrame(count));
  requestAnimationFrame(count);
})"""
# The most lines that a cell with a number takes.
CELL_LINES = """() => Math.max(...[...document.querySelectorAll("td:not(.prose)")].map((cell) => {
  const range = document.createRange();
  range.selectNodeContents(cell);
  return range.getClientRects().length;
}))"""
SEEN, UNSEEN, FORECAST, WALL = [0, 98, 163], [213, 94, 0], [123, 47, 190], [32, 38, 46]
FLOW, WARM, PLAN, FAULT = [120, 127, 136], [250, 215, 140], [180, 180, 180], [179, 38, 30]
EPOCH = 1_767_225_600


def until(page, what, check):
    for _ in range(300):
        if check():
            return
        page.wait_for_timeout(200)
    raise AssertionError(f"gave up waiting for {what}")


def shoot(page, name):
    page.screenshot(path=f"{folder}/page-{name}.png")


def middle_of(pixels):
    return dict(zip("xy", pixels[len(pixels) // 2], strict=True))


def station(page):
    expect(page.locator("#links")).to_contain_text("escalator")
    expect(page.locator("#trains")).to_contain_text("track-")
    until(page, "people", lambda: len(page.evaluate(PIXELS, SEEN)) > 50)
    shoot(page, "station")
    walls = page.evaluate(PIXELS, WALL)
    page.select_option("#floor", "concourse")
    until(page, "one floor", lambda: page.evaluate(PIXELS, WALL) != walls)
    shoot(page, "concourse")


def demo(page):
    def pixels(colour):
        return page.evaluate(PIXELS, colour)

    expect(page.locator("#heads")).to_contain_text(re.compile(r"\d\d on the floor"))
    expect(page.locator("#sensors tr", has_text="up")).to_have_count(6)
    expect(page.locator("#zones")).to_contain_text("departure-board")
    expect(page.locator("#zones svg .ahead")).to_have_count(3)
    expect(page.locator("#lines")).to_contain_text(re.compile(r"west-band\d*[1-9]"))
    until(page, "people, seen and unseen", lambda: len(pixels(SEEN)) > 500 and len(pixels(UNSEEN)) > 50)

    def click_someone():
        seen = pixels(SEEN)
        page.click("#map", position=middle_of(seen))
        page.wait_for_timeout(600)
        return re.search("leaves by.*in 5 s", page.locator("#person").text_content())

    assert len(pixels(FORECAST)) == 0
    until(page, "a person's details", click_someone)
    assert len(pixels(FORECAST)) > 30
    shoot(page, "demo")

    for layer, colour in [("flow", FLOW), ("density", WARM)]:
        enough = len(pixels(colour)) + 300
        page.check(f"#{layer}")
        until(page, f"the {layer} layer", lambda colour=colour, enough=enough: len(pixels(colour)) > enough)
    shoot(page, "layers")

    def west_wall():
        page.wait_for_timeout(300)
        # A label has the colour of a wall, but no column this long.
        return min(x for x, length in Counter(x for x, _ in pixels(WALL)).items() if length > 50)

    fitted = west_wall()
    page.mouse.move(400, 300)
    page.mouse.down()
    page.mouse.move(500, 300, steps=5)
    page.mouse.up()
    until(page, "the pan", lambda: abs(west_wall() - fitted - 100) <= 2)
    page.mouse.wheel(0, 300)
    until(page, "the zoom", lambda: west_wall() > fitted + 150)
    page.click("#fit")
    until(page, "the fit", lambda: west_wall() == fitted)

    page.click("#play")
    until(page, "the pause", lambda: "time=" in page.url)
    page.click("#timeline", position={"x": 30, "y": 10})
    page.wait_for_timeout(1000)
    earlier = page.locator("#clock").text_content()
    page.click("#live")
    until(page, "the present", lambda: "time=" not in page.url and page.locator("#clock").text_content() > earlier)

    expect(page.locator("#notice")).to_be_hidden()
    os.kill(int(pid), signal.SIGSTOP)
    expect(page.locator("#notice")).to_contain_text("connection to throng is lost")
    expect(page.locator("#notice")).to_be_visible()
    shoot(page, "lost")
    os.kill(int(pid), signal.SIGCONT)
    expect(page.locator("#notice")).to_be_hidden()


def guarded(page):
    page.fill("#token", "open–sesame")
    page.click("#login button")
    expect(page.locator("#refused")).to_be_visible()
    expect(page.locator("#notice")).to_be_hidden()
    page.fill("#token", "open-sesame")
    expect(page.locator("#sensors")).to_be_empty()
    page.click("#login button")
    for table in ["sensors", "zones", "lines"]:
        expect(page.locator(f"#{table}")).to_contain_text("<img src=x onerror=alert(1)>")
    expect(page.locator("img")).to_have_count(0)
    shoot(page, "guarded")


def playback(page):
    def shown():
        page.wait_for_timeout(300)
        return float(re.search(r"time=([\d.]+)", page.url)[1]) - EPOCH

    expect(page.locator("#hindsight")).to_be_visible()
    expect(page.locator("#clock")).to_contain_text("09:00:0")
    page.wait_for_timeout(1500)
    timeline = page.locator("#timeline")
    timeline.click(position={"x": timeline.bounding_box()["width"] / 4, "y": 10})
    assert abs(shown() - 50) < 2
    expect(page.locator("#heads")).to_contain_text(re.compile(r"\d\d on the floor"))
    start = shown()
    for button, steps in [("forth", 1), ("forth", 2), ("back", 1)]:
        page.click(f"#{button}")
        assert abs(shown() - start - steps / 10) < 1e-3
    page.select_option("#speed", "4")
    page.click("#play")
    until(page, "the playing", lambda: shown() > start + 8)
    page.click("#play")
    paused = shown()

    def click_someone():
        seen = page.evaluate(PIXELS, SEEN)
        page.click("#map", position=middle_of(seen))
        page.wait_for_timeout(600)
        return "was here from 09:0" in page.locator("#person").text_content()

    until(page, "a person's path", click_someone)
    until(page, "the drawing of it", lambda: len(page.evaluate(PIXELS, FORECAST)) > 100)
    assert shown() == paused
    shoot(page, "playback")

    page.click("#closer")
    until(page, "the view in the link", lambda: "view=" in page.url)
    link, clock, walls = page.url, page.locator("#clock").text_content(), page.evaluate(PIXELS, WALL)
    page.goto("about:blank")
    page.goto(link)
    expect(page.locator("#clock")).to_have_text(clock)
    until(page, "the same view", lambda: page.evaluate(PIXELS, WALL)[:1] == walls[:1])


def plan(page):
    page.goto(f"http://{address}/#time={EPOCH + 100}")
    until(page, "the plan", lambda: len(page.evaluate(PIXELS, PLAN)) > 1000 and len(page.evaluate(PIXELS, SEEN)) > 300)
    page.wait_for_timeout(1500)
    shoot(page, "plan")

    def span():
        page.wait_for_timeout(300)
        # The ruler lies above the floor, and keeps its place.
        across = [x for x, y in page.evaluate(PIXELS, WALL) if y > 100]
        return max(across) - min(across)

    before, touch = span(), page.context.new_cdp_session(page)
    for kind, apart in [("touchStart", 200), ("touchMove", 150), ("touchMove", 100), ("touchEnd", 0)]:
        fingers = [{"x": 450 + side * apart, "y": 300, "id": side + 1} for side in (-1, 1) if apart]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    until(page, "the pinch", lambda: abs(span() / before - 0.5) < 0.05)


def troubled(page):
    """Two sensors at 2 Hz. One fails at 60 s, and the other at 100 s while a limit is raised. One was raised before."""
    expect(page.locator("#notice")).to_contain_text("No sensor has reported for")
    expect(page.locator("#trust")).to_have_text("Not current")
    expect(page.locator("#heads")).to_have_text("Head count not known")
    expect(page.locator("#live")).not_to_have_class("on")
    expect(page.locator("#alarms")).to_contain_text("Sensor a is silent")
    expect(page.locator("#events")).to_contain_text(re.compile(r"full2026-01-01 00:00\d+ s\d"))
    shoot(page, "blind")

    page.fill("#when", "2026-01-01T00:00:50")
    expect(page.locator("#clock")).to_contain_text("00:00:50")
    expect(page.locator("#alarms")).to_be_empty()
    page.click("[data-jump='60']")
    page.fill("#when", "2026-01-01T00:01:35")
    expect(page.locator("#alarms")).to_have_text(re.compile("^full, since 00:01:..Sensor b is silent$"))
    until(page, "the marks on the map", lambda: len(page.evaluate(PIXELS, FAULT)) > 1000)
    expect(page.locator("#zones")).to_contain_text(re.compile(r"in 1 min: \d+ \(\d+ to \d+\)"))
    chart = page.evaluate("document.querySelector('#zones svg').getBoundingClientRect().toJSON()")
    page.mouse.move(chart["x"] + chart["width"] / 2, chart["y"] + chart["height"] / 2)
    expect(page.locator("#zones .readout")).to_contain_text("now: ")
    page.focus("#map")
    # The first is beyond the sensor that still works, and the last is under it.
    page.keyboard.press("n")
    expect(page.locator("#person")).to_contain_text("unseen")
    page.keyboard.press("p")
    expect(page.locator("#person")).to_contain_text(re.compile("in sight.*in 5 s"))
    shoot(page, "troubled")
    page.focus("#timeline")
    page.keyboard.press("Home")
    expect(page.locator("#person")).to_contain_text("is not on the floor at this time")

    for name, size in [("upright", (390, 760)), ("sideways", (760, 350))]:
        phone = page.context.browser.new_page(viewport=dict(zip(["width", "height"], size, strict=True)), has_touch=True, is_mobile=True)
        phone.goto(f"http://{address}/#time={EPOCH + 95}")
        for part in "#alarms .limit", "#map", "#timeline", "#zones h2":
            expect(phone.locator(part)).to_be_in_viewport(ratio=1)
        until(phone, "people", lambda phone=phone: phone.evaluate(PIXELS, SEEN))
        at, box, touch = middle_of(phone.evaluate(PIXELS, SEEN)), phone.locator("#map").bounding_box(), phone.context.new_cdp_session(phone)
        for kind, slid in [("touchStart", 0), ("touchMove", 4), ("touchMove", 8), ("touchEnd", None)]:
            fingers = [] if slid is None else [{"x": box["x"] + at["x"] + slid, "y": box["y"] + at["y"]}]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        expect(phone.locator("#person")).to_contain_text("m/s")
        shoot(phone, name)


def outage(page):
    page.fill("#when", "2026-01-01T09:10")
    expect(page.locator("#notice")).to_have_text("There is no data for this moment.")
    expect(page.locator("#heads")).to_have_text("Head count not known")
    shoot(page, "outage")
    page.select_option("#span", "120")
    timeline = page.locator("#timeline")
    until(page, "the zoom", lambda: float(timeline.get_attribute("aria-valuemax")) - float(timeline.get_attribute("aria-valuemin")) == 120)

    phone = page.context.browser.new_page(viewport={"width": 390, "height": 760}, is_mobile=True)
    phone.goto(f"file://{os.getcwd()}/out/report.html")
    assert phone.evaluate("document.documentElement.scrollWidth") <= 390
    assert phone.evaluate(CELL_LINES) == 1


def whatif(page):
    expect(page.locator("#heads")).to_contain_text(re.compile(r"\d\d on the floor"))
    page.click("#whatif summary")
    page.select_option("#place", "side")
    page.select_option("#tool", "block")
    xs, ys = zip(*page.evaluate(PIXELS, WALL), strict=True)
    for share in 0, 0.85:
        page.click("#map", position={"x": 0.3 * min(xs) + 0.7 * max(xs), "y": min(ys) + share * (max(ys) - min(ys))})
    page.select_option("#tool", "arrive")
    page.fill("#people", "60")
    page.select_option("#place", "west")
    expect(page.locator("#changes li")).to_have_text([re.compile(words) for words in ["Close side", "A barrier of", "60 arrive by west"]])
    page.select_option("#ahead", "120")
    shoot(page, "question")
    page.click("#run")
    expect(page.locator("#answer")).to_contain_text(re.compile('peak in "hall".*limit "full"'))
    page.wait_for_timeout(5000)
    shoot(page, "whatif")
    saved = page.context.browser.new_page()
    saved.goto(f"file://{os.getcwd()}/answer/whatif.html")
    expect(saved.locator("body")).to_contain_text(re.compile('peak in "hall"'))


def crowded(page):
    expect(page.locator("#heads")).to_contain_text(re.compile(r"2\d\d\d on the floor"))
    page.wait_for_timeout(5000)
    print(f"{page.evaluate(FRAME_RATE):.0f} frames a second")
    assert len(page.evaluate(PIXELS, SEEN)) > 10_000
    shoot(page, "crowded")


with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page, faults, requests = browser.new_page(viewport={"width": 1280, "height": 640}), [], []
    page.on("pageerror", lambda fault: faults.append(fault))
    page.on("dialog", lambda dialog: faults.append(dialog))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(f"http://{address}")
    {it.__name__: it for it in [demo, station, guarded, playback, plan, troubled, outage, whatif, crowded]}[scenario](page)
    assert not faults, faults
    assert all(url.startswith(f"http://{address}/") for url in requests), requests
    browser.close()
