"""Times the app's answers while it plans a company: app_pages.py FOLDER. Prints JSON."""

import json
import statistics
import sys
import time
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from served import App

REPEATS = 30
PAGES = ("/", "/tables/settings", "/tables/forecast", "/ask", "/ask/roadmap", "/runs", "/runs/1")


def timed(request, *arguments, **keywords) -> float:
    start = time.perf_counter()
    assert request(*arguments, **keywords).status == 200
    return time.perf_counter() - start


def saving(app: App, headcount: int) -> float:
    body = json.dumps({"version": app.state("levels")["version"], "cells": [[0, 2, str(headcount)]]})
    return timed(app.request, "POST", "/tables/levels", body, Content_Type="application/json")


with App(sys.argv[1]) as app:
    app.post("/begin", file="capped.toml")
    run = app.ask("roadmap", growth="3%")
    while app.progress(run)["stage"] == "starting":
        time.sleep(0.1)
    times = {
        "the table of 200 levels": [timed(app.get, "/tables/levels") for _ in range(REPEATS)],
        "saving and checking an edit": [saving(app, 3000 + more) for more in range(REPEATS)],
        "seven other pages": [timed(app.get, page) for _ in range(REPEATS) for page in PAGES],
    }
    assert app.progress(run)["status"] == "running"
print(json.dumps({what: {"slowest": max(each), "median": statistics.median(each)} for what, each in times.items()}))
