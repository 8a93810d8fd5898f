import logging
from contextlib import suppress

import pytest

from hybridload.errors import InputError
from hybridload.runtime.notifications import failure_told, tell_flags
from tests.flows.servers import mail_server, webhook


@pytest.fixture
def hook(monkeypatch, tmp_path):
    with webhook() as (url, received):
        monkeypatch.setenv("HYBRIDLOAD_HOME", str(tmp_path))
        monkeypatch.setenv("HYBRIDLOAD_NOTIFY", url)
        yield url, received


def test_when_a_failure_lasts_then_it_is_told_once_and_so_is_its_end(hook):
    for cause in ("stale on 1 May", "stale on 2 May", None, None):
        with suppress(InputError), failure_told("forecast", "nightly.yaml"):
            if cause:
                raise InputError(cause)

    assert [(each["type"], each["message"]) for each in hook[1]] == [
        ("failure", "stale on 1 May"),
        ("success", "Its failure has ended."),
    ]


def test_when_sending_fails_then_no_secret_shows_and_the_next_night_tries_again(
    hook, monkeypatch, capfd, caplog
):
    url, received = hook
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("HYBRIDLOAD_NOTIFY", f"{url}/refuse/s3cret nonsense://s3cret")
    tell_flags("nightly", "chain", {"a": "Frozen."}, ())
    said = "".join([*capfd.readouterr(), caplog.text])
    assert said.count("was not notified") == 2 and "s3cret" not in said

    monkeypatch.setenv("HYBRIDLOAD_NOTIFY", url)
    tell_flags("nightly", "chain", {"a": "Frozen."}, ())
    tell_flags("nightly", "chain", {}, {"a"})  # acknowledged, which is no recovery
    assert [each["message"] for each in received] == ["Frozen. [a]"]


def test_when_chat_and_mail_are_set_then_each_gets_the_flag_in_its_own_form(hook, monkeypatch):
    url, posted = hook
    with mail_server() as (port, mails):
        chat = url.replace("http", "mmost") + "/token"
        mail = f"mailto://example.org:{port}?smtp=127.0.0.1&from=night@example.org&to=desk@example.org"
        monkeypatch.setenv("HYBRIDLOAD_NOTIFY", f"{chat} {mail}")
        tell_flags("nightly", "chain", {"a": "Frozen."}, ())

    assert [each["text"].split() for each in posted] == [["nightly:", "flagged", "Frozen.", "[a]"]]
    assert [(each["To"], each["Subject"]) for each in mails] == [("desk@example.org", "nightly: flagged")]
    assert "Frozen. [a]" in mails[0].get_body(("plain",)).get_content()
