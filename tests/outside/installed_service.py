"""Runs the installed unit's command as the unit's user, in systemd's place, and prints what it is told."""

import configparser
import os
import re
import shlex
import socket
import subprocess
from pathlib import Path

unit = configparser.ConfigParser(strict=False)
unit.read("/lib/systemd/system/throng.service")
service = unit["Service"]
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
