"""Does what once lost work in the editor, in headless Chromium: careful_editor.py THRONG PORT SCREENSHOT_FOLDER."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

throng, port, folder = sys.argv[1:]
expect.set_options(timeout=60_000)
editors = []


def start_editor():
    for editor in editors:
        editor.terminate()
        editor.wait()
    editors.append(subprocess.Popen([throng, "edit", "--port", port], stdout=subprocess.PIPE, text=True))
    return next(line for line in editors[-1].stdout if "#token=" in line).strip()


def pixel(x, y):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    (across, up, scale), box = map(float, page.get_attribute("#map", "data-view").split(",")), page.locator("#map").bounding_box()
    return box["x"] + box["width"] / 2 + (x - across) * scale, box["y"] + box["height"] / 2 - (y - up) * scale


def click(*points):
    for point in points:
        page.mouse.click(*pixel(*point))


def save():
    page.click("#save")
    expect(page.locator("#status")).to_have_text("Saved")
    return tomllib.loads(Path("site.toml").read_text())


def type_and_click():
    page.get_by_label("The name of this zone").fill("lobby")
    page.get_by_role("button", name="line", exact=True).click(delay=50)
    expect(page.locator("#shapes .chosen")).to_contain_text("8.00 m")
    x, y = pixel(15, 7)
    page.mouse.move(x + 3, y)
    page.mouse.down()
    page.mouse.move(x + 4, y)
    page.mouse.up()
    page.locator("#shapes li", has_text="zone").get_by_text("Add a limit").click()
    site = save()
    assert (site["limits"][0]["zone"], site["lines"]) == ("lobby", first["lines"])
    page.locator("#shapes li").last.scroll_into_view_if_needed()
    expect(page.locator("#save")).to_be_in_viewport()
    page.screenshot(path=f"{folder}/editor-careful.png")
    page.click("#undo")
    page.click("#undo")
    assert save() == first


def take_a_corner_back():
    page.click("[data-tool=zone]")
    click((11, 1), (13, 1), (13, 3), (17, 5))
    page.keyboard.press("Control+z")
    click((11, 1))
    assert [zone["area"].count(",") for zone in save()["zones"]] == [4, 3]


def draw_a_coverage_for_several():
    page.click("#group")
    page.click("[data-tool=coverage]")
    click((2, 2), (4, 2), (4, 4), (2, 2))
    page.keyboard.press("Escape")
    assert save()["sensors"] == first["sensors"]


def add_a_plan():
    Path("plan.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" width="400" height="120"><rect width="400" height="120"/></svg>')
    page.set_input_files("#plan", "plan.svg")
    expect(page.locator("#legend")).to_contain_text("whose distance you know")
    page.click("#undo")
    assert "plan" not in save()
    page.click("#redo")
    click((2, 3), (12, 3))
    page.fill("#length", "12")
    page.click("#scaling button")
    site = save()
    assert site["floor"] == first["floor"] and abs(site["plan"]["bounds"][2] - site["plan"]["bounds"][0] - 24) < 0.2

    page.click("[data-tool=scale]")
    click((2, 3), (12, 3))
    page.check("#traced")
    page.fill("#length", "20")
    page.click("#scaling button")
    marks = save()["sensors"][2]["calibration"]["points"]
    assert abs(marks[1][2] - marks[0][2] - 12) < 0.1
    page.click("#undo")


def add_a_mark_in_shares():
    page.screenshot(path="still.png")
    page.get_by_label("a", exact=True).uncheck()
    page.get_by_label("b", exact=True).uncheck()
    page.click("[data-tool=marks]")
    page.set_input_files("#still", "still.png")
    page.click("#view")
    click((10, 2.7))
    camera = save()["sensors"][2]
    assert "camera" not in camera and abs(camera["calibration"]["points"][4][0] - 0.5) < 0.01


def outlast_the_editor_and_the_tab():
    global page
    page.fill("#name", "first")
    link = start_editor()
    page.click("#save")
    expect(page.locator("#mistake")).to_contain_text("Your work stays here")
    other = page.context.new_page()
    other.goto(link)
    expect(page.locator("#mistake")).to_be_hidden()
    assert save()["name"] == "first"

    page.fill("#name", "second")
    page.keyboard.press("Tab")
    page.close()
    page = other
    page.reload()
    page.click("#restore")
    expect(page.locator("#name")).to_have_value("second")
    assert save()["name"] == "second"


first = tomllib.loads(Path("site.toml").read_text())
try:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, faults = browser.new_context(viewport={"width": 1280, "height": 560}).new_page(), []
        page.on("pageerror", lambda fault: faults.append(fault))
        page.goto(start_editor())
        expect(page.locator("#shapes")).to_contain_text("120.0 m²")
        type_and_click()
        take_a_corner_back()
        draw_a_coverage_for_several()
        add_a_plan()
        add_a_mark_in_shares()
        outlast_the_editor_and_the_tab()
        assert not faults, faults
        browser.close()
finally:
    editors[-1].terminate()
