"""The manual's examples give what its pages show, and the notebooks run."""

import shlex
import shutil

import pytest
from helpers import MODELS, ROOT, slow_but
from manual import PAGES, commands, examples, missing_from, name_of

PAGES_WITH_EXAMPLES = [name_of(page) for page in PAGES if examples(page)]


@pytest.mark.parametrize("page", slow_but(PAGES_WITH_EXAMPLES, "docs/planning/money.md", "docs/reference/python.md"))
def test_examples_give_what_the_page_shows(page, cli, tmp_path, capsys):
    shutil.copytree(MODELS, tmp_path / "models")
    namespace, printed = {}, ""
    for language, label, text in examples(ROOT / page):
        if language == "python":
            capsys.readouterr()
            exec(compile(text, page, "exec"), namespace)
            printed = capsys.readouterr().out
        elif label == "printed":
            assert missing_from(printed, text) is None, printed
        elif label.startswith("models/"):
            assert missing_from((ROOT / label).read_text(encoding="utf-8"), text) is None
        elif label:
            (tmp_path / label).write_text(text, encoding="utf-8")
        elif language == "toml":
            (tmp_path / "example.toml").write_text(text, encoding="utf-8")
            assert cli("solve", "example.toml", "--json")["status"] == "optimal"
        elif language == "console":
            for command in commands(text):
                program, *arguments = shlex.split(command.line)
                assert program == "wfopt"
                done = cli(*arguments, status=command.status)
                if command.shown:
                    assert missing_from(done.output, command.shown) is None, done.output


@pytest.mark.parametrize(
    ("shown", "missing"),
    [
        ("It saves 12\n...\nin 2027.\n", None),
        ("It saves 1\n", "It saves 1"),
        ("It saves 12 in 2027.\n", "It saves 12 in 2027."),
        ("in 2027. 1,500,010\n", None),
        ("in 2027. 1,501,000\n", "in 2027. 1,501,000"),
        ("in 2027.\n...\nIt saves\n", "It saves"),
    ],
)
def test_shown_output_must_be_whole_words_in_order(shown, missing):
    assert missing_from("It saves\n12 posts  in 2027. 1,500,000", shown) == missing


@pytest.fixture(scope="module")
def kernel():
    """One kernel serves all the notebooks, because starting it and importing takes as long as running most of them."""
    from jupyter_client.manager import AsyncKernelManager
    from jupyter_core.utils import run_sync

    manager = AsyncKernelManager()
    yield manager
    run_sync(manager.shutdown_kernel)()


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_run_and_plot(path, kernel):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(path, as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))  # No notebook may rely on another's names.
    client = NotebookClient(notebook, km=kernel, timeout=300, resources={"metadata": {"path": path.parent}})
    client.execute()
    client.kc.stop_channels()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
