import logging
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from hybridload.cli.main import main
from hybridload.errors import InputError
from hybridload.monitoring.flags import Flag
from hybridload.monitoring.history import History
from hybridload.runtime.notifications import failure_told, tell_flags
from tests.flows.servers import mail_server

pytestmark = pytest.mark.usefixtures("hook")


def tell(*messages):
    """Notify of a night that has a flag for each message."""
    flags = [Flag("input", message, column=str(number)) for number, message in enumerate(messages)]
    tell_flags("nightly", SimpleNamespace(flags=flags, acknowledged=[]), History(Path("history")))


def run(cause=None, **overrides):
    with suppress(InputError, KeyError), failure_told("forecast", "nightly.yaml", overrides):
        if cause:
            raise InputError(cause) if isinstance(cause, str) else cause


def kinds(received, path="/"):
    return [each["type"] for each in received if each["path"] == path]


def test_when_a_failure_lasts_then_it_is_told_once_and_so_is_its_end(hook):
    run("runs/grid-20240501-060000-ab3f is stale on 1 May")
    run(data="another grid.parquet")
    run("runs/grid-20240502-060000-77cd is stale on 2 May")
    assert kinds(hook[1]) == ["failure"]
    run("The file is gone.")
    run()
    run()
    assert kinds(hook[1]) == ["failure", "failure", "success"]


def test_when_release_455e290_told_of_a_failure_then_only_its_end_is_told(hook):
    Path("home/notices").mkdir(parents=True)
    Path("home/notices/forecast-nightly-yaml-b45d39").write_text("stale on  May")
    run("stale on 2 May")
    run()
    run()
    assert kinds(hook[1]) == ["success"]


def test_when_one_address_is_broken_then_the_others_get_one_message_at_each_end(hook, monkeypatch):
    url, received = hook
    monkeypatch.setenv("HYBRIDLOAD_NOTIFY", f"nonsense://x {url}/refuse {url}/good")
    for messages in (["Frozen."], ["Frozen."], []):
        tell(*messages)
    for cause in ("Gone.", "Gone.", None):
        run(cause)
    assert kinds(received, "/good") == ["warning", "success", "failure", "success"]


def test_when_an_address_was_down_then_it_alone_is_told_later_what_it_missed(hook, monkeypatch):
    url, received = hook
    monkeypatch.setenv("HYBRIDLOAD_NOTIFY", f"{url}/steady {url}/flaky")

    def night(*messages, flaky_is_up):
        with monkeypatch.context() as patch:
            if not flaky_is_up:
                patch.setattr("tests.flows.servers.REFUSED", "/flaky")
            tell(*messages)

    night("Frozen.", flaky_is_up=False)
    night(flaky_is_up=False)
    assert kinds(received, "/flaky") == []
    night(flaky_is_up=True)
    night("Frozen.", flaky_is_up=True)
    night(flaky_is_up=False)
    night(flaky_is_up=True)
    assert kinds(received, "/steady") == kinds(received, "/flaky") == ["warning", "success"] * 2


def test_when_addresses_and_errors_hold_secrets_then_none_is_shown_stored_or_sent(
    hook, monkeypatch, capfd, caplog
):
    url, received = hook
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("HYBRIDLOAD_NOTIFY", f"{url}/refuse/s3cret nonsense://s3cret {url}")
    monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", "s3cret-token")
    tell("Frozen.")
    run(KeyError("s3cret-token at postgresql://ann:s3cret1@db/load, https://example.org/a?apikey=s3cret2"))

    said = "".join([*capfd.readouterr(), caplog.text])
    stored = "".join(f"{path} {path.read_text()}" for path in Path().rglob("*.json"))
    assert said.count("was not notified") == 4 and "db/load" in received[1]["message"]
    assert "s3cret" not in said + stored + str(received)


def test_when_a_test_message_is_sent_then_each_webhook_is_posted_to_as_written(hook, monkeypatch, capsys):
    url, received = hook
    paths = ["/hook?token=abc&code=x%2By", "/a%2Fb/?format=json&method=x&a=1&a=2"]
    monkeypatch.setenv("HYBRIDLOAD_NOTIFY", " ".join(url + path for path in ["/refuse", *paths]))
    assert main(["notify", "Hello"]) == 1
    assert [(each["path"], each["message"]) for each in received] == [(path, "Hello") for path in paths]
    assert "Address 1 of HYBRIDLOAD_NOTIFY was not notified: it answered 403." in capsys.readouterr().out

    monkeypatch.setenv("HYBRIDLOAD_NOTIFY", url)
    assert main(["notify"]) == 0
    monkeypatch.delenv("HYBRIDLOAD_NOTIFY")
    assert main(["notify"]) == 2


def test_when_chat_and_mail_are_set_then_each_gets_the_flags_with_names_as_text(hook, monkeypatch):
    url, posted = hook
    with mail_server() as (port, mails):
        chat = url.replace("http", "mmost") + "/token"
        mail = f"mailto://example.org:{port}?smtp=127.0.0.1&from=night@example.org&to=desk@example.org"
        monkeypatch.setenv("HYBRIDLOAD_NOTIFY", f"{chat} {mail} {mail}&format=html")
        tell("feeder <north>: Frozen.", "<b>south</b>: Frozen.")

    assert posted[0]["text"].startswith("nightly: flagged") and "Frozen" in posted[0]["text"]
    assert [(each["To"], each["Subject"]) for each in mails] == [("desk@example.org", "nightly: flagged")] * 2
    for mail in mails:
        lines = mail.get_body(("plain",)).get_content().replace("\xa0", " ").splitlines()
        assert lines == ["feeder <north>: Frozen. [0-input]", "<b>south</b>: Frozen. [1-input]"]
    assert "&lt;b&gt;south" in mails[1].get_body(("html",)).get_content()


def test_when_an_address_stands_in_the_presets_place_then_its_key_is_in_no_message(hook):
    with suppress(InputError), failure_told("forecast", "https://127.0.0.1/load?api_key=sesame"):
        raise InputError("It looks like data.")
    assert kinds(hook[1]) == ["failure"]
    assert "sesame" not in str(hook[1])


def test_when_serve_cannot_start_then_someone_is_told(hook):
    Path("nightly.yaml").write_text("horizon: soon")
    assert main(["serve", "nightly.yaml"]) == 2
    assert [each["title"] for each in hook[1]] == ["nightly: the schedule failed"]
