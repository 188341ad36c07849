"""The app in a real Chromium, through what its users do."""

import json

import pytest
from helpers import MODELS, chromium
from playwright.sync_api import expect

import wfopt

pytestmark = pytest.mark.slow

HOSTILE = "<img src=x onerror=alert(1)>"
PASTE = """text => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  document.activeElement.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
}"""
DROP = """(card, text) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], "staff.csv"));
  card.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""
UNLABELLED = """[...document.querySelectorAll("input:not([type=hidden]), select, progress")]
  .filter(each => !each.labels.length && !each.ariaLabel).map(each => each.outerHTML)"""
expect.set_options(timeout=60_000)


@pytest.fixture
def page(app):
    """The app at a small laptop's width. It may raise no dialog and no error, and may fetch only from itself."""
    with chromium() as browser:
        page, faults = browser.new_context(viewport={"width": 1024, "height": 640}, base_url=app.origin).new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append((dialog.message, dialog.dismiss())))
        page.on("request", lambda request: request.url.startswith((app.origin, "data:")) or faults.append(request.url))
        page.goto(app.address)
        yield page
        assert faults == []


def press(page, name):
    """Press a button or follow a link that leads to another page, and check that page's labels and width."""
    control = page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name)).first
    control.wait_for(timeout=60_000)
    with page.expect_navigation():
        control.click()
    assert page.evaluate(UNLABELLED) == []
    assert page.evaluate("document.documentElement.scrollWidth") == 1024


def cell(page, name):
    return page.get_by_label(name, exact=True)


def work_out(page, **fields):
    page.get_by_text("More options").click()
    for name, text in ({"years": "3", "lookahead": "1", "starts": "1"} | fields).items():
        page.fill(f"#{name}", text)
    press(page, "Work it out")
    expect(page.get_by_role("link", name="Ask again")).to_be_visible()


def test_from_hr_files_through_titles_and_guesses_to_a_workbook(app, page):
    roster = (MODELS / "insurer" / "staff.csv").read_text().replace("Grade,", "Job title,", 1)
    page.locator(".card", has_text="From HR's files").evaluate(DROP, roster)
    expect(page.get_by_role("region", name="The first rows")).to_contain_text("Resigned")
    page.select_option("#unit", "Department")
    press(page, "Read the files again")
    press(page, "Put the titles into levels")
    cell(page, "Level, row 4").fill("Specialist")
    press(page, "Use these levels")
    expect(page.locator(".report")).to_contain_text("From the file to the model")
    page.select_option("#wage", "Staff no")
    expect(page.get_by_role("button", name="Accept this model")).to_be_disabled()
    page.goto("/staff")
    press(page, "Accept this model")

    expect(page.locator("input.guess")).to_have_count(8)
    cell(page, "Min years, row 2").fill("3")
    expect(page.locator("input.guess")).to_have_count(7)
    press(page, "Confirm min years")
    expect(page.locator("input.guess")).to_have_count(4)
    org = wfopt.load(app.folder / "model.toml")
    assert org._levels.names == ["Agent", "Specialist"] * 2 and org._levels.posts.sum() == 1325
    assert [issue.place.column for issue in org.issues if issue.code == "guessed"] == ["temp_premium"]

    press(page, "Next: ask a question")
    press(page, "What should we do each year?")
    work_out(page)
    with page.expect_download() as download:
        page.get_by_role("link", name="The workbook").click()
    assert download.value.path().read_bytes() == (app.folder / "runs" / "1" / "workbook.xlsx").read_bytes()


def test_an_empty_table_is_filled_by_pasting_and_by_the_keyboard(app, page):
    press(page, "Start an empty table")
    cell(page, "Level, row 2").focus()
    with page.expect_navigation():
        page.evaluate(PASTE, f"Senior\t1 234,5\t8%\t\t£50,000\r\n{HOSTILE}\t20\t12%\t2\t£30,000\r\n")
    with page.expect_navigation():
        page.keyboard.press("Alt+ArrowDown")
    expect(cell(page, "Level, row 3")).to_be_focused()
    for key in ("ArrowRight", "ArrowRight", "ArrowUp"):
        page.keyboard.press(key)
    page.keyboard.type("often")
    expect(cell(page, "Attrition, row 2")).to_have_attribute("aria-invalid", "true")
    expect(page.locator("#help")).to_contain_text("Leavers a year")

    page.reload()
    expect(cell(page, "Attrition, row 2")).to_have_value("often")
    press(page, "Next: ask a question")
    expect(page.get_by_role("link", name="What should we do each year?")).to_have_count(0)
    press(page, HOSTILE)
    page.keyboard.type("11%")
    page.close(run_before_unload=True)  # at once, before the pause after which it is saved
    for _ in range(200):
        if not app.state("levels")["issues"]:
            break
    levels = wfopt.load(app.folder / "model.toml").to_frame()[["level", "headcount", "attrition", "wage"]]
    assert levels.to_numpy().tolist() == [[HOSTILE, 20, 0.11, 30_000], ["Senior", 1234.5, 0.08, 50_000]]


def test_a_deleted_row_comes_back_and_a_file_that_changed_elsewhere_is_not_saved_over(app, page):
    press(page, "Try the example")
    original = (levels := app.folder / "levels.csv").read_text()
    cell(page, "Headcount, row 2").click()
    page.keyboard.type("5")
    expect(cell(page, "Headcount, row 2")).to_have_value("5")
    page.keyboard.press("Escape")
    for _ in range(2):
        cell(page, "Level, row 3").focus()
        press(page, "Delete row")
    assert len(wfopt.load(levels)._rows) == 4
    press(page, "Undo")
    press(page, "Undo")
    assert levels.read_text() == original

    levels.write_text(elsewhere := original.replace("900", "950"))
    cell(page, "Headcount, row 3").fill("333")
    expect(page.get_by_role("alert")).to_contain_text("has changed since")
    expect(cell(page, "Headcount, row 3")).to_have_value("333")
    assert levels.read_text() == elsewhere


def test_a_long_table_is_shown_by_pages(app, page):
    rows = "".join(f"U{at // 5},{at % 5},100,10%,{30_000 + at % 5}\n" for at in range(250))
    file = {
        "name": "long.csv",
        "mimeType": "text/csv",
        "buffer": f"unit,level,headcount,attrition,wage\n{rows}".encode(),
    }
    with page.expect_navigation():
        page.get_by_label("Choose a model").set_input_files(file)
    press(page, "From row 202")
    cell(page, "Headcount, row 251").fill("7")
    press(page, "From row 2")
    assert wfopt.load(app.folder / "model.toml").to_frame().headcount.tolist() == [100] * 249 + [7]


def test_limits_that_clash_lead_to_their_cells_and_two_runs_stand_side_by_side(app, page):
    press(page, "Try the example")
    page.goto("/ask/roadmap")
    work_out(page)
    page.goto("/tables/levels")
    page.get_by_role("button", name="Add a column").click()
    press(page, "Min hires")
    page.keyboard.type("200")
    press(page, "Limits and settings")
    page.get_by_label("Name").fill(HOSTILE)
    page.get_by_label("Max external hires").fill("100")
    press(page, "Ask")
    press(page, "What should we do each year?")
    press(page, "Work it out")
    expect(page.locator(".lead")).to_have_text("No plan meets all the limits.")
    press(page, "Levels")
    expect(cell(page, "Min hires, row 2")).to_be_focused()
    page.keyboard.type("0")
    cell(page, "Layoff cost, row 5").fill("90000")
    press(page, "Ask")
    press(page, "What should we do each year?")
    press(page, "Work it out")
    expect(page.locator("h1")).to_have_text(f"{HOSTILE}: what to do in 2027")

    page.goto("/runs/1")
    expect(page.locator(".notice")).to_contain_text(
        "Levels, Corporate Officer, Layoff cost: changed from 20000 to 90000."
    )
    press(page, "Results")
    expect(page.get_by_text("Inputs have changed since")).to_have_count(2)
    page.get_by_label("Compare run 1").check()
    page.get_by_label("Compare run 3").check()
    press(page, "Set side by side")
    cash = [json.loads((app.folder / "runs" / run / "result.json").read_text())["years"][1]["cash"] for run in "13"]
    expect(page.get_by_role("row", name="Cash in 2027").locator("td")).to_have_text(
        [*(f"{each:,.0f}" for each in cash), f"{round(cash[1]) - round(cash[0]):+,}"]
    )
