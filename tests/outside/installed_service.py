"""Runs the installed unit's command as the unit's user, in systemd's place, and prints what it is told."""

import configparser
import json
import os
import re
import shlex
import shutil
import socket
import subprocess
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

unit = configparser.ConfigParser(strict=False)
unit.read("/lib/systemd/system/throng.service")
service = unit["Service"]


def add_a_plan_with_the_editor():
    """As a careful root would: with a site file that only the service's group may read, and a strict umask."""
    os.chmod(site := "/etc/throng/site.toml", 0o640)
    shutil.chown(site, group=service["Group"])
    editor = subprocess.Popen(["throng", "edit", "--config", site, "--port", "0"], stdout=subprocess.PIPE, text=True, umask=0o077)
    try:
        link, token = next(line for line in editor.stdout if "#token=" in line).strip().split("#token=")

        def ask(route, body=None):
            request = Request(f"{link}api/{route}", body, {"Authorization": f"Bearer {token}", "Content-Type": "application/json"})
            return json.load(build_opener(ProxyHandler({})).open(request))

        draft = ask("drawing")
        draft["drawing"] |= {"plan": [0, 0, 40, 20], "picture": ask("picture", b'<svg xmlns="http://www.w3.org/2000/svg"/>')["name"]}
        assert "[plan]" in ask("save", json.dumps(draft).encode())["known"]
    finally:
        editor.terminate()


add_a_plan_with_the_editor()
with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
    listener.bind(address := f"/tmp/throng-notify-{os.getpid()}")
    os.chmod(address, 0o666)
    listener.settimeout(60)
    command = ["sh", "-c", 'WATCHDOG_PID=$$ exec "$@"', "sh", *shlex.split(service["ExecStart"])]
    command += ["--set=http.listen=127.0.0.1:0", "--set=mqtt.listen=127.0.0.1:0"]
    environment = {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "300000"}
    daemon = subprocess.Popen(command, user=service["User"], group=service["Group"], cwd="/", env=environment)
    try:
        told = [listener.recv(100).decode().strip() for _ in range(3)]
        for line in re.findall("^ExecReload=(.*)", Path("/lib/systemd/system/throng.service").read_text(), re.M):
            words = shlex.split(line.replace("$MAINPID", str(daemon.pid)))
            subprocess.run(words, user=service["User"], group=service["Group"], cwd="/", check=True, stdout=subprocess.DEVNULL)
        while not told[-1].startswith("RELOADING=1"):
            told.append(listener.recv(100).decode().strip())
        while told[-1] != "READY=1":
            told.append(listener.recv(100).decode().strip())
        daemon.terminate()
        while told[-1] != "STOPPING=1":
            told.append(listener.recv(100).decode().strip())
        print(*told[:3], told[-1], "exit", daemon.wait(60))
    finally:
        daemon.kill()
        os.unlink(address)
