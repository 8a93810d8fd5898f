from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybridload.runtime.addresses import public, redact


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("http://127.0.0.1:5000/mlflow", "http://127.0.0.1:5000/mlflow"),
        ("https://ann:hunter2@127.0.0.1/x", "https://127.0.0.1/x"),
        ("https://hunter2@127.0.0.1", "https://127.0.0.1"),
        ("http://ann:hunter2@x/y?z#w@127.0.0.1:1", "http://127.0.0.1:1"),
        ("postgresql://127.0.0.1/db?user=ann&password=hunter2", "postgresql://127.0.0.1/db"),
        ("postgresql://127.0.0.1/db?password=a@hunter2", "postgresql://127.0.0.1/db"),
    ],
)
def test_when_an_address_holds_a_secret_then_only_its_place_is_shown(address, shown):
    assert public(address) == shown
    assert "hunter2" not in public(address) + redact(f"Request to {address}/api failed", address)


def test_when_a_file_has_an_at_sign_then_its_path_is_shown_whole():
    assert public("sqlite:////home/ann@corp/mlflow.db") == "sqlite:////home/ann@corp/mlflow.db"


@given(st.text("XYZ789@:/#?%& ", min_size=1).map("QQQ{}QQQ".format), st.booleans())
def test_when_a_password_has_any_marks_then_it_is_hidden_escaped_or_not(password, escaped):
    address = f"http://ann:{quote(password, safe='') if escaped else password}@127.0.0.1:1"
    assert "QQQ" not in public(address) + redact(f"{address} refused '{password}'", address)
