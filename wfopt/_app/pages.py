"""Answers each address of the app: it shows a page, or makes a change and leads on to the next step."""

from __future__ import annotations

import re
import threading
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from typing import Any, Literal

import jinja2
import pydantic
from markupsafe import Markup
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.routing import Route

from wfopt._app import questions
from wfopt._app.cells import MOST_ISSUES, Cell, clashing, errors_in, links_to, mistakes_in
from wfopt._app.grids import TABLES, Grid, label_of
from wfopt._app.questions import QUESTIONS, in_the_apps_words
from wfopt._app.runs import CALIBRATED, ORDER, OUTCOME, PAGE, PROGRESS, RUNS, WORKBOOK, Run, Runs
from wfopt._app.sources import example, model_in, models_nearby, tables_in, uploaded
from wfopt._app.study import MODEL, STUDY, Study, inside, new_folder
from wfopt._core.issues import InputError, Issue, Place, note, refusal
from wfopt._core.words import counted, shortened
from wfopt._model_file import TABLE_SUFFIXES
from wfopt._report.files import csv_bytes, make_folder, write_whole
from wfopt._tables.text import read_bytes

STAFF = Path("hr-files")
_STAFF_RESULTS = (CALIBRATED, PAGE, PROGRESS, OUTCOME, ORDER)
_NUMBER = re.compile("[0-9]{1,9}")
_ROWS_A_PAGE = 100
_EMPTY_ROWS = 3  # below the last, to type in
_MOST_UNDONE = 50
_MOST_CHANGES = 30
_DOWNLOADS = {PAGE: "The page", WORKBOOK: "The workbook", "packs.zip": "The units' packs"}


class Edit(pydantic.BaseModel):
    """Holds what was typed into a grid, and then what else is to be done at the cell in `row` and `column`."""

    version: str
    cells: list[tuple[int, int, str]] = []
    action: Literal["", "paste", "up", "down", "insert", "delete", "confirm", "undo", "use"] = ""
    row: pydantic.NonNegativeInt = 0
    column: pydantic.NonNegativeInt = 0
    text: str = ""


def pages(runs: Runs, stop: Callable[[], None]) -> Starlette:
    """Give each address its answer. Only a POST changes the study, and only one does so at a time."""
    app, one_at_a_time = _App(runs, stop), threading.Lock()

    def route(method: str, path: str, answer: Callable[..., Response]) -> Route:
        def guarded(request: Request, *body: Any) -> Response:
            with one_at_a_time if body else nullcontext():
                try:
                    return answer(request, *body, **request.path_params)
                except InputError as error:
                    return app.problem(error.issues, 400, as_json=isinstance(next(iter(body), None), bytes))

        async def endpoint(request: Request) -> Response:
            if method == "GET":
                return await run_in_threadpool(guarded, request)
            if request.headers.get("content-type") == "application/json":
                return await run_in_threadpool(guarded, request, await request.body())
            async with request.form() as form:
                return await run_in_threadpool(guarded, request, form)

        return Route(path, endpoint, methods=[method])

    def refused(_: Request, error: Exception) -> Response:
        if isinstance(error, HTTPException):
            message = "There is no such page." if error.status_code == 404 else error.detail
            return app.problem([Issue("refused", message)], error.status_code)
        return app.problem([Issue("failed", f"wfopt has a fault of its own ({type(error).__name__}).")], 500)

    routes = [
        route("GET", "/", app.start),
        route("GET", "/app.{suffix}", app.asset),
        route("POST", "/begin", app.begin),
        route("POST", "/quit", app.quit),
        route("GET", "/staff", app.staff),
        route("POST", "/staff/{action}", app.change_staff),
        route("GET", "/tables/{name}", app.table),
        route("POST", "/tables/{name}", app.edit),
        route("POST", "/tables/{name}/file", app.replace_table),
        route("GET", "/ask", app.questions),
        route("GET", "/ask/{name}", app.form),
        route("POST", "/ask/{name}", app.ask),
        route("GET", "/runs", app.results),
        route("GET", "/compare", app.compare),
        route("GET", "/runs/{number}", app.result),
        route("GET", "/runs/{number}/{file}", app.download),
        route("POST", "/runs/{number}/cancel", app.cancel),
        route("GET", "/progress", app.progress),
    ]
    return Starlette(routes=routes, exception_handlers={HTTPException: refused, Exception: refused})


class _App:
    """Holds the runs, the notices for the next page, and each table's earlier grids, with the version that followed."""

    def __init__(self, runs: Runs, stop: Callable[[], None]) -> None:
        self._runs, self._stop = runs, stop
        self._notices: list[Issue] = []
        self._earlier: dict[str, deque[tuple[Grid, str]]] = defaultdict(lambda: deque(maxlen=_MOST_UNDONE))

    def _page(self, template: str, status: int = 200, **values: Any) -> Response:
        notices, self._notices = self._notices, []
        return HTMLResponse(_templates().get_template(template).render(notices=notices, **values), status)

    def _go(self, address: str, *notices: Issue) -> Response:
        self._notices += notices
        return RedirectResponse(address, 303)

    def problem(self, issues: Sequence[Issue], status: int, *, as_json: bool = False) -> Response:
        if as_json:
            return JSONResponse({"error": " ".join(map(str, issues))}, status)
        return self._page("message.html", status, title="That did not work", issues=issues[:MOST_ISSUES])

    def asset(self, _: Request, suffix: str) -> Response:
        kind = _known({"css": "text/css", "js": "text/javascript"}, suffix)
        return Response(_templates().get_template(f"app.{suffix}").render(), media_type=kind)

    def quit(self, *_: Any) -> Response:
        self._stop()
        return self._page("message.html", title="The app has stopped", issues=[])

    # Starting a study

    def start(self, _: Request) -> Response:
        org = STUDY.check().organization if STUDY.has_model else None
        return self._page(
            "start.html",
            has_model=STUDY.has_model,
            org=org,
            staff=self._runs.at(STAFF),
            folder=Path.cwd(),
            nearby=models_nearby(),
        )

    def begin(self, _: Request, form: FormData) -> Response:
        """Take a model that was dropped or lies in the folder, the example, or else an empty one."""
        if form.get("source") == "upload":
            with uploaded(form, (".toml", *TABLE_SUFFIXES)) as files:
                models = [path for path in files if path.suffix.lower() == ".toml"] or files
                if len(models) > 1:
                    raise refusal("several_files", "These are several models.", "Give one, with any tables it names.")
                return self._begin(*model_in(models[0]))
        if "file" in form:
            return self._begin(*model_in(inside(str(form["file"]))))
        return self._begin(example() if form.get("source") == "example" else {}, ())

    def _begin(self, grids: dict[str, Grid], issues: Iterable[Issue]) -> Response:
        kept = STUDY.begin(grids)
        about_kept = (
            [note("kept", f"What this model replaces is kept in {kept}. To go back to a model, open it under Start.")]
            if kept
            else []
        )
        return self._go("/tables/levels", *about_kept, *issues)

    def staff(self, _: Request, typed: Mapping[str, str] | None = None, faults: Sequence[Issue] = ()) -> Response:
        """Show how HR's files were read, and the model that they give."""
        if not (run := self._runs.at(STAFF)):
            return self._go("/")
        issues = [issue for issue in faults or run.issues if issue.code != "picked"]
        return self._page(
            "staff.html",
            400 if faults else 200,
            run=run,
            fields=_staff_fields(run),
            typed=typed or run.order["typed"],
            issues=issues,
            links=links_to(issues, among=["titles"]),
            report=_body_of(run),
            is_stale=bool(run.changed),
            has_titles=STUDY.has_rows("titles"),
            is_same_organization=_has_the_studys_levels(run),
            has_model=STUDY.has_model,
        )

    def change_staff(self, request: Request, form: FormData, action: str) -> Response:
        run = self._runs.at(STAFF)
        if action == "upload":
            with uploaded(form, TABLE_SUFFIXES, keep=False) as files:
                self._runs.require_room()
                ours = (*run.order["rosters"], *_STAFF_RESULTS) if run else ()
                for name in {*(path.name for path in files), *_STAFF_RESULTS}.difference(ours):
                    if (STAFF / name).exists():
                        message = "the app needs this name for its own copy, and leaves your file as it is."
                        raise refusal("name_taken", message, "Move it, and try again.", Place(str(STAFF / name)))
                self._delete_staff()
                make_folder(inside(STAFF))
                names = [path.replace(inside(STAFF, path.name)).name for path in files]
            self._runs.start(STAFF, questions.staff_order({}, [], names))
        elif not run:
            return self._go("/")
        elif action in ("read", "use-titles"):
            typed = _texts(form) if action == "read" else run.order["typed"] | {"levels": "on"}
            try:
                order = questions.staff_order(typed, _staff_fields(run), run.order["rosters"])
            except InputError as error:
                return self.staff(request, typed, error.issues)
            self._runs.end(STAFF)
            self._runs.start(STAFF, order)
        elif action == "titles" and "draft" in run.outcome:
            STUDY.keep(["titles"])
            write_whole({STUDY.path("titles"): csv_bytes(run.outcome["draft"])})
            return self._go("/tables/titles")
        elif action == "accept" and run.status == "done" and not run.changed:
            # This file has the estimates' intervals and the warnings, as comments.
            write_whole({(model := new_folder("originals") / CALIBRATED): read_bytes(STAFF / CALIBRATED)})
            if "keep" in form and STUDY.has_model:
                response = self._replace("levels", *tables_in("levels", model))
            else:
                response = self._begin(*model_in(model))
            if "delete" in form:
                self._delete_staff()
                self._notices.append(note("deleted", "HR's files are deleted from the study's folder."))
            return response
        elif action == "cancel":
            self._runs.end(STAFF)
        elif action == "delete":
            self._delete_staff()
            return self._go("/", note("deleted", "HR's files are deleted from the study's folder."))
        return self._go("/staff")

    def _delete_staff(self) -> None:
        """Delete the app's copies of HR's files and all that came of them, but nothing that the user put there."""
        self._runs.end(STAFF)
        if run := self._runs.at(STAFF):
            for name in (*run.order["rosters"], *_STAFF_RESULTS):
                (inside(STAFF) / Path(name).name).unlink(missing_ok=True)
            if not any(STAFF.iterdir()):
                STAFF.rmdir()

    # Editing the tables

    def table(self, request: Request, name: str) -> Response:
        """Show one page of a table. The address may name a `row` and a `column` to go to, which is added if need be."""
        if _known(TABLES, name) and name != "titles" and not STUDY.has_model:
            return self._go("/", note("no_model", "Start with a model, in one of these ways."))
        version, grid, query = STUDY.version(name), _grid_for(request, name), request.query_params
        row = min(int(text), len(grid.rows)) if _NUMBER.fullmatch(text := query.get("row", "")) else 0
        last_page = max(len(grid.rows) - 1, 0) // _ROWS_A_PAGE
        first = min(row // _ROWS_A_PAGE, last_page) * _ROWS_A_PAGE
        rows = list(grid.rows[first : first + _ROWS_A_PAGE])
        rows += [[""] * len(grid.headings)] * _EMPTY_ROWS * (first + len(rows) == len(grid.rows))
        return self._page(
            "table.html",
            name=name,
            grid=grid,
            rows=rows,
            first=first,
            pages=range(0, (last_page + 1) * _ROWS_A_PAGE, _ROWS_A_PAGE),
            state=self._state(name, grid, version),
            focus=[row, grid.keys.index(query["column"]) if query.get("column") in grid.keys else None]
            if query
            else None,
            is_left_out=STUDY.is_left_out(name),
            has_moves=name == "moves" or STUDY.has_rows("paths") or STUDY.has_rows("moves"),
        )

    def edit(self, request: Request, body: bytes, name: str) -> Response:
        """Save what was typed and do what was asked, unless the file has changed since it was shown."""
        try:
            edit = Edit.model_validate_json(body)
        except (pydantic.ValidationError, TypeError):
            raise HTTPException(400, "That is no edit of a table.") from None
        has_changed = _known(TABLES, name) and edit.version != STUDY.version(name)
        if has_changed or not (STUDY.has_model or name == "titles"):
            file = TABLES[name if has_changed else "settings"].file
            message = f"{file} has changed since this page was shown, so nothing is saved over it."
            return JSONResponse({"error": message, "is_conflict": True}, 409)
        before, earlier = _grid_for(request, name), self._earlier[name]
        grid = before.typed(edit.cells)
        if edit.action == "undo" and self._can_undo(name):
            grid, _ = earlier.pop()
        elif edit.action == "paste":
            grid = grid.pasted(edit.text, edit.row, edit.column)
        elif edit.action == "confirm":
            grid = grid.confirmed(edit.text)
        elif edit.action in ("up", "down", "insert", "delete"):
            grid = grid.rearranged(edit.action, edit.row)
        self._save(name, grid, None if edit.action == "undo" else before)
        return JSONResponse(self._state(name, grid, STUDY.version(name)))

    def _can_undo(self, name: str) -> bool:
        return bool(self._earlier[name]) and self._earlier[name][-1][1] == STUDY.version(name)

    def _save(self, name: str, grid: Grid, before: Grid | None) -> None:
        """Save a table, so that it can be put back as it was `before`. Without that, this is itself an undoing."""
        earlier = self._earlier[name]
        if before and not self._can_undo(name):
            earlier.clear()
        STUDY.save(name, grid)
        if before or earlier:
            earlier.append((before or earlier.pop()[0], STUDY.version(name)))

    def replace_table(self, _: Request, form: FormData, name: str) -> Response:
        if _known(TABLES.keys() - {"settings"}, name) != "titles" and not STUDY.has_model:
            return self._go("/")
        with uploaded(form, TABLE_SUFFIXES) as (path, *_others):
            return self._replace(name, *tables_in(name, path))

    def _replace(self, name: str, grids: dict[str, Grid], issues: Iterable[Issue]) -> Response:
        earlier = list(filter(STUDY.has_rows, grids))
        kept, replaced = earlier and STUDY.keep(TABLES), " and ".join(TABLES[each].title for each in earlier)
        for each, grid in grids.items():
            self._save(each, grid, STUDY.grid(each))
            if len(grids) > 1:  # Putting back only one could leave yearly wages beside a monthly setting.
                self._earlier[each].clear()
        about_kept = [note("kept", f"This replaces {replaced}. To go back, open {kept} under Start.")] if kept else []
        return self._go(f"/tables/{name}", *about_kept, *issues)

    def _state(self, name: str, grid: Grid, version: str) -> dict[str, Any]:
        """Give what the script shows beside a grid: its issues and its guesses, and the other tables' mistakes."""
        checked, guesses, keys = STUDY.check() if name != "titles" else None, grid.guesses(), grid.keys
        every = dict.fromkeys((*grid.faults, *(checked.issues if checked else ())))
        found = [issue for issue in every if issue.code not in ("guessed", "empty_table")]
        issues = [
            link | {"at": [cell.row, keys.index(cell.column) if cell.column in keys else None] if is_here else None}
            for link in links_to(sorted(found, key=lambda issue: issue.severity != "error")[:MOST_ISSUES])
            if (is_here := (cell := link["cell"] or Cell("levels")).table == name) or link["severity"] == "error"
        ]
        return {
            "version": version,
            "issues": issues,
            "guesses": [[row, keys.index(key), key, label_of(key)] for row, key in guesses],
            "can_undo": self._can_undo(name),
        }

    # Asking

    def questions(self, _: Request) -> Response:
        if not STUDY.has_model:
            return self._go("/", note("no_model", "Start with a model, in one of these ways."))
        lacking = {name: questions.lacking(name, STUDY) for name in QUESTIONS}
        return self._page("questions.html", lacking=lacking, mistakes=mistakes_in(MODEL))

    def form(self, request: Request, name: str, typed: Any = None, faults: Sequence[Issue] = ()) -> Response:
        """Show a question's form. It begins as it was last sent, or as it was for the run that it is `like`."""
        question = _known(QUESTIONS, name)
        if not STUDY.has_model or mistakes_in(MODEL) or questions.lacking(name, STUDY):
            return self._go("/ask")
        like = request.query_params.get("like")
        alike = (
            run for run in self._runs.listed() if like == run.number or (not like and run.order["question"] == name)
        )
        if typed is None:
            typed = next((run.order["typed"] for run in alike), questions.suggested(STUDY))
        fields = questions.fields_of(name, STUDY)
        elsewhere = links_to(issue for issue in faults if issue.place.column not in [field.name for field in fields])
        values = {"question": question, "fields": fields, "typed": typed, "issues": faults, "links": elsewhere}
        return self._page("form.html", 400 if faults else 200, name=name, org=STUDY.check().organization, **values)

    def ask(self, request: Request, form: FormData, name: str) -> Response:
        _known(QUESTIONS, name)
        if not STUDY.has_model or not (org := STUDY.check().organization):
            return self._go("/ask")
        try:
            order = questions.order_for(name, _texts(form), STUDY, org)
            if mistakes := errors_in(order["tables"]):
                raise InputError(mistakes)
            self._runs.require_room()
        except InputError as error:
            return self.form(request, name, _texts(form), error.issues)
        STUDY.copy_to(folder := new_folder(RUNS), order["tables"])
        write_whole({folder / file: text.encode() for file, text in order.pop("files").items()})
        self._runs.start(folder, order)
        return self._go(f"/runs/{folder.name}")

    # Reading the results

    def _run(self, number: str) -> Run:
        if not _NUMBER.fullmatch(number) or not (run := self._runs.at(Path(RUNS, number))):
            raise HTTPException(404)
        return run

    def results(self, _: Request) -> Response:
        return self._page("results.html", runs=self._runs.listed())

    def result(self, _: Request, number: str) -> Response:
        run = self._run(number)
        return self._page(
            "result.html",
            run=run,
            report=_body_of(run),
            changes=_changes(Study(run.folder), STUDY, run.changed),
            links=links_to(run.issues) or list(clashing(run)),
            downloads={file: label for file, label in _DOWNLOADS.items() if (run.folder / file).exists()},
            folder=run.folder.absolute(),
        )

    def download(self, _: Request, number: str, file: str) -> Response:
        _known(_DOWNLOADS, file)
        saved_as = {"Content-Disposition": f'attachment; filename="run-{number}-{file}"'}
        return Response(read_bytes(self._run(number).folder / file), 200, saved_as, "application/octet-stream")

    def cancel(self, _: Request, __: FormData, number: str) -> Response:
        self._runs.end(self._run(number).folder)
        return self._go(f"/runs/{number}")

    def progress(self, request: Request) -> Response:
        name = request.query_params.get("run", "")
        run = self._runs.at(STAFF) if name == STAFF.name else self._run(name)
        return JSONResponse({key: run and run.outcome.get(key) for key in ("status", "percent", "stage")})

    def compare(self, request: Request) -> Response:
        """Set two runs side by side: what went in, their figures, and each one's own opening words."""
        runs = sorted(map(self._run, set(request.query_params.getlist("run"))), key=lambda run: int(run.number))
        if len(runs) != 2 or any(run.status != "done" for run in runs):
            return self._go("/runs", note("choose_two", "Tick two finished runs to set them side by side."))
        (first, second), shared = runs, [name for name in TABLES if all(name in run.order["tables"] for run in runs)]
        plans = [(run, name, totals) for run in runs for name, totals in run.outcome["totals"].items()]
        labels = dict.fromkeys(
            label
            for *_, totals in plans
            for label, total in totals.items()
            if round(total) or label.startswith("Laid off")
        )
        changes = _changes(Study(first.folder), Study(second.folder), shared)
        return self._page("compare.html", runs=runs, plans=plans, labels=labels, changes=changes)


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(__package__), jinja2.PackageLoader("wfopt._report")]),
        autoescape=jinja2.select_autoescape(),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"label": label_of, "plain": in_the_apps_words, "counted": counted}
    environment.globals |= {"TABLES": TABLES, "QUESTIONS": QUESTIONS}
    return environment


def _known(names: Any, name: str) -> Any:
    """Answer "not found" to a name that is not among some, and give what it stands for."""
    if name not in names:
        raise HTTPException(404)
    return names[name] if isinstance(names, Mapping) else name


def _texts(form: FormData) -> dict[str, str]:
    return {name: value for name, value in form.items() if isinstance(value, str)}


def _grid_for(request: Request, name: str) -> Grid:
    grid, column = STUDY.grid(name), request.query_params.get("column", "")
    return grid.with_column(column) if column in grid.table.columns else grid


def _staff_fields(run: Run) -> list[questions.Field]:
    found, files = run.outcome, len(run.order["rosters"])
    has_titles = STUDY.has_rows("titles")
    return list(
        questions.staff_fields(found.get("headings", ()), found.get("picked", {}), files=files, has_titles=has_titles)
    )


def _has_the_studys_levels(run: Run) -> bool:
    """Tell whether HR's files give every level that the study has, so that its other tables still fit."""
    org = STUDY.check().organization if STUDY.has_model else None
    return org is not None and set(org._levels.keys) <= set(map(tuple, run.outcome.get("levels", ())))


def _body_of(run: Run) -> Markup | None:
    """Give a finished run's own page, from below its title. Users' text was escaped when the page was written."""
    if run.status != "done":
        return None
    return Markup(read_bytes(run.folder / PAGE).decode(errors="replace").partition("</h1>")[2].rpartition("</body>")[0])


def _changes(earlier: Study, later: Study, names: Iterable[str]) -> list[str]:
    changes = [change for name in names for change in earlier.grid(name).changes_to(later.grid(name))]
    return shortened(changes, _MOST_CHANGES)
