import pytest
from served import App


@pytest.fixture
def app(tmp_path):
    with App(tmp_path / "study") as running:
        yield running


@pytest.fixture
def council(app):
    app.post("/begin", source="example")
    return app
