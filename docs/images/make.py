"""Draws the manual's pictures again, from the commands of the README and the guide. It needs Chromium."""

import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
sys.path.append(str(ROOT / "tests"))


def run_shown_command(page: Path, containing: str, folder: Path, *more: str) -> None:
    """Run the first command on a page that contains these words."""
    lines = page.read_text(encoding="utf-8").replace("\\\n", "").splitlines()
    command = next(line for line in lines if line.startswith("$ wfopt") and containing in line)
    subprocess.run([sys.executable, "-m", *shlex.split(command)[1:], *more], cwd=folder, check=True)


def photograph(report: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 940, "height": 800})
        page.goto(report.as_uri())
        front = page.locator(".front").bounding_box()
        top = {"x": 0, "y": 0, "width": 940, "height": front["y"] + front["height"] + 4}
        page.screenshot(path=HERE / "report.png", clip=top, full_page=True)
        start = page.locator("h3", has_text="Who goes where").bounding_box()["y"] - 16
        end = page.locator(".diagram + p").bounding_box()
        moves = {"x": 0, "y": start + 8, "width": 940, "height": end["y"] + end["height"] - start}
        page.screenshot(path=HERE / "moves.png", clip=moves, full_page=True)


def photograph_the_app(folder: Path) -> None:
    from served import App

    with App(folder) as app, sync_playwright() as playwright:
        app.post("/begin", source="example")
        app.finished(run := app.ask("cut", budget="88%", budget_from=2029, max_cut="20%", first_year=2027, years=5))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1024, "height": 495})
        page.goto(app.address)
        page.goto(f"{app.origin}/runs/{run}")
        page.screenshot(path=HERE / "app.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        shutil.copytree(ROOT / "models", folder / "models")
        run_shown_command(ROOT / "README.md", "roadmap", folder, "--out", str(HERE / "roadmap.png"))
        run_shown_command(ROOT / "docs" / "guide.md", "--out insurer.toml", folder)
        run_shown_command(ROOT / "docs" / "guide.md", "--out plan.html", folder)
        photograph(folder / "plan.html")
        photograph_the_app(folder / "study")
