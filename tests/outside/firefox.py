"""Opens each page in Firefox: firefox.py LIVE EDITOR REPORT PORT SCREENSHOT_FOLDER."""

import subprocess
import sys
from pathlib import Path

from marionette_driver import Wait
from marionette_driver.marionette import Marionette

live, editor, report, port, folder = sys.argv[1:]
Path("profile").mkdir()
# The proxy is the live page's server, so that none of Firefox's own requests leaves the machine.
settings = {"marionette.port": port, "network.proxy.type": 1, "network.proxy.failover_direct": "false", "network.dns.disabled": "true"}
for scheme in "http", "ssl":
    settings |= {f"network.proxy.{scheme}": '"127.0.0.1"', f"network.proxy.{scheme}_port": live.split(":")[2].split("/")[0]}
Path("profile/user.js").write_text("".join(f'user_pref("{name}", {value});\n' for name, value in settings.items()))
firefox = subprocess.Popen(["firefox-esr", "--headless", "--marionette", "--profile", "profile"], stdout=subprocess.DEVNULL)
try:
    browser = Marionette("127.0.0.1", port=int(port))
    browser.raise_for_port(120)
    browser.start_session()
    for name, address, words in [("live", live, "unseen"), ("editor", editor, "m²"), ("report", report, "Busiest place")]:
        browser.navigate(address)
        Wait(browser, 60).until(lambda _, words=words: words in browser.execute_script("return document.body.innerText"))
        if name == "live":
            Wait(browser, 60).until(lambda _: browser.find_elements("css selector", "#zones svg .ahead"))
        if name == "editor":
            browser.find_elements("css selector", "#shapes button")[-1].click()
            Wait(browser, 60).until(lambda _: browser.find_element("id", "status").text == "Not saved")
            browser.find_element("id", "save").click()
            Wait(browser, 60).until(lambda _: browser.find_element("id", "status").text == "Saved")
        Path(folder, f"firefox-{name}.png").write_bytes(browser.screenshot(format="binary", full=False))
finally:
    firefox.terminate()
    firefox.wait()
