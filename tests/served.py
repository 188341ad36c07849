"""Starts `wfopt app` on a folder, and talks to it over HTTP. The tests and the benchmark share this."""

import http.client
import json
import re
import subprocess
import sys
import time
from html import unescape
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    content: bytes

    @property
    def text(self):
        return unescape(self.content.decode())


class App:
    def __init__(self, folder, *flags):
        command = [sys.executable, "-m", "wfopt", "app", str(folder), "--no-browser", *flags]
        self.folder = Path(folder)
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        self.process.stdout.readline()
        self.address = self.process.stdout.readline().strip()
        parts = urlsplit(self.address)
        self.port, self.origin, self.cookie = parts.port, f"http://{parts.netloc}", ""
        self.cookie = self.request("GET", f"/?{parts.query}").headers["set-cookie"].partition(";")[0]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        """End the app as Ctrl-C would, and give what it printed after its address."""
        self.process.terminate()
        return self.process.communicate()[0] if not self.process.stdout.closed else ""

    def request(self, method, path, body=None, **headers):
        sent = {"Cookie": self.cookie, "Origin": self.origin} | {k.replace("_", "-"): v for k, v in headers.items()}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request(method, path, body, {name: value for name, value in sent.items() if value})
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read())
        finally:
            connection.close()

    def get(self, path):
        return self.request("GET", path)

    def post(self, path, **form):
        return self.request("POST", path, urlencode(form), Content_Type="application/x-www-form-urlencoded")

    def upload(self, path, files):
        parts = [b'name="source"\r\n\r\nupload']
        parts += [f'name="files"; filename="{name}"\r\n\r\n'.encode() + content for name, content in files.items()]
        body = b"".join(b"--cut\r\nContent-Disposition: form-data; " + part + b"\r\n" for part in parts) + b"--cut--"
        return self.request("POST", path, body, Content_Type="multipart/form-data; boundary=cut")

    def state(self, table):
        """Give what a table's page tells its script: the version, the issues and the guesses."""
        return json.loads(re.search("data-state='(.*?)'", self.get(f"/tables/{table}").content.decode())[1])

    def edit(self, table, **edit):
        body = json.dumps({"version": self.state(table)["version"]} | edit)
        return self.request("POST", f"/tables/{table}", body, Content_Type="application/json")

    def progress(self, run):
        return json.loads(self.get(f"/progress?run={run}").content)

    def finished(self, run):
        """Wait for a run to end, and give its status."""
        while (status := self.progress(run)["status"]) == "running":
            time.sleep(0.1)
        return status

    def ask(self, question, **form):
        """Start a run, and give its number."""
        answer = self.post(f"/ask/{question}", **form)
        assert answer.status == 303, answer.text
        return answer.headers["location"].rpartition("/")[2]

    def files(self):
        return {path: path.read_bytes() for path in self.folder.rglob("*") if path.is_file()}
