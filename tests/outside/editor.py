"""Draws the simulated station in headless Chromium, as an installer would: editor.py LINK THRONG SCREENSHOT_FOLDER."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

link, throng, folder = sys.argv[1:]
expect.set_options(timeout=60_000)

# In the simulator's metres, as left, bottom, right and top. The plan has a margin round the hall.
MARGIN, WIDTH, HEIGHT = 2, 44, 24
HALL = (0, 0, 40, 20)
OBSTACLES = [(17, 8, 22, 11), (9, 9.5, 10, 10.5), (30, 9.5, 31, 10.5)]
EXITS = {
    "platform-1": (5, 19, 9, 20),
    "platform-2": (31, 19, 35, 20),
    "west": (0, 6, 1, 11),
    "east": (39, 6, 40, 11),
    "metro": (19, 0, 24, 1),
}
MARKUP = "<img src=x onerror=alert(1)>"
# It aims and clicks in one step, since a message from the server can move the picture at any moment.
CLICK_WITHIN = """(view, [x, y]) => {
    const {left, top} = view.getBoundingClientRect();
    view.dispatchEvent(new MouseEvent("click", {clientX: left + x, clientY: top + y}));
}"""


def write_plan():
    def rectangle(shape, style):
        left, bottom, right, top = shape
        return f'<rect x="{left + MARGIN}" y="{HEIGHT - MARGIN - top}" width="{right - left}" height="{top - bottom}" {style}/>'

    shapes = [rectangle(HALL, 'fill="#f3efe6" stroke="#777" stroke-width="0.3"')]
    shapes += [rectangle(shape, 'fill="#999"') for shape in OBSTACLES] + [rectangle(shape, 'fill="#ccc"') for shape in EXITS.values()]
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" width="880" height="480" viewBox="0 0 {WIDTH} {HEIGHT}" onload="alert(1)">'
    Path("plan.svg").write_text(f"{opening}<script>alert(2)</script>{''.join(shapes)}</svg>")


def pixel(x, y, stretch=1):
    """Where a point of the hall is on the screen, while the plan is drawn so many times too large."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    (across, up, scale), box = map(float, page.get_attribute("#map", "data-view").split(",")), page.locator("#map").bounding_box()
    x, y = (x + MARGIN) * stretch, (y + MARGIN) * stretch
    return box["x"] + box["width"] / 2 + (x - across) * scale, box["y"] + box["height"] / 2 - (y - up) * scale


def draw(tool, shape, name=None):
    left, bottom, right, top = shape
    page.click(f"[data-tool={tool}]")
    corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    for corner in [(left, bottom), (right, top), (right, top)] if tool == "line" else corners:
        page.mouse.click(*pixel(*corner))
    if name:
        name_last(tool, name)


def name_last(kind, name):
    page.locator("#shapes li", has_text=kind).get_by_label("The name of this").last.fill(name)
    page.keyboard.press("Tab")


def save():
    page.click("#save")
    expect(page.locator("#status")).to_have_text("Saved")
    return tomllib.loads(Path("site.toml").read_text())


def shoot(name):
    page.wait_for_timeout(500)
    page.screenshot(path=f"{folder}/editor-{name}.png")


def draw_the_hall():
    write_plan()
    page.set_input_files("#plan", "plan.svg")
    expect(page.locator("#legend")).to_contain_text("whose distance you know")
    for x in (0, 40):
        page.mouse.click(*pixel(x, 0, 50 / WIDTH))
    page.fill("#length", "40")
    page.click("#scaling button")
    draw("floor", HALL)
    for shape in OBSTACLES:
        draw("obstacle", shape)
    for name, shape in EXITS.items():
        draw("exit", shape, name)
    draw("line", (14, 0, 14, 20), "west-band")

    draw("zone", (41, 2, 41.8, 6))
    expect(page.locator("#mistake")).to_contain_text("outside the floor")
    expect(page.locator("#shapes .fault")).to_have_count(1)
    shoot("mistake")
    page.click("#undo")
    expect(page.locator("#mistake")).to_be_hidden()
    draw("zone", (18, 13, 25, 17), MARKUP)
    assert save()["zones"][0]["name"] == MARKUP
    name_last("zone", "departure-board")


def place_one_sensor():
    """Its coordinates are the simulator's, turned a quarter round. The saved offset stands in for the installer's eye."""
    page.click("[data-tool=place]")
    page.get_by_label("depth-1").check()
    page.click("#turn")
    x, y = next(sensor for sensor in save()["sensors"] if sensor["id"] == "depth-1")["calibration"]["offset"]
    page.mouse.move(*pixel(20, 10))
    page.mouse.down()
    page.mouse.move(*pixel(20 + MARGIN - x, 10 + MARGIN - y), steps=5)
    page.mouse.up()
    assert [sensor["id"] for sensor in save()["sensors"] if sensor.get("placed", True)] == ["depth-1"]
    page.click("#fit")
    shoot("one")


def mark_a_camera():
    page.screenshot(path="still.png")
    page.click("[data-tool=marks]")
    page.get_by_label("depth-1").uncheck()
    page.get_by_label("cam-1").check()
    page.set_input_files("#still", "still.png")
    page.click("#stream button")
    expect(page.locator("#view")).to_be_visible()
    for x, y, astray in [(16, 1, 0), (25, 1, 0), (25, 7, 0), (16, 7, 0), (20, 3, 1)]:
        page.locator("#view").evaluate(CLICK_WITHIN, [20 * (x - 15), 15 * (9 - y)])
        page.mouse.click(*pixel(x + astray, y))
    expect(page.locator("#marks li").last).to_contain_text("residual 0.")
    shoot("marks")


with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page, faults = browser.new_page(viewport={"width": 1280, "height": 720}), []
    page.on("pageerror", lambda fault: faults.append(fault))
    page.on("dialog", lambda dialog: dialog.accept() if dialog.type == "beforeunload" else faults.append(dialog))
    page.goto(link)
    expect(page.locator("#sensors li")).to_have_count(6)
    draw_the_hall()
    place_one_sensor()

    subprocess.run([throng, "calibrate", "--config", "site.toml", "--out", "site.toml", "own.jsonl"], check=True)
    shutil.copy("site.png", f"{folder}/editor-calibrated.png")
    calibrated = Path("site.toml").read_text()
    page.click("#save")
    expect(page.locator("#shapes li", has_text="coverage")).to_have_count(6)
    assert Path("site.toml").read_text() == calibrated
    page.click("#fit")
    shoot("all")
    mark_a_camera()
    expect(page.locator("img")).to_have_count(0)
    assert not faults, faults
    browser.close()
