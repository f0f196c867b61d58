import asyncio

import pytest

pytest.importorskip("starlette")

from burstgen.app.guard import Guard

OWN = {"host": "127.0.0.1:8000", "origin": "http://127.0.0.1:8000", "cookie": "pass=secret"}


def ask(method="GET", query="", **changes):
    """The first message of the answer. The app behind the guard answers 200."""

    async def app(scope, receive, send):
        await send({"type": "http.response.start", "status": 200, "headers": []})

    async def send(message):
        sent.append(message)

    sent, headers = [], [(name.encode(), text.encode()) for name, text in (OWN | changes).items() if text]
    kind = {"type": "http", "method": method} if method else {"type": "websocket"}
    scope = kind | {"headers": headers, "query_string": query.encode()}
    asyncio.run(Guard(app, "secret", "pass")(scope, None, send))
    return sent[0]


@pytest.mark.parametrize("method", ["GET", "POST", None])
@pytest.mark.parametrize(
    "changes",
    [
        {"cookie": None},
        {"cookie": "pass=secreT"},
        {"cookie": "pass=sécret"},
        {"cookie": None, "query": "token=wrong"},
        {"origin": "http://other.invalid"},
        {"origin": "http://127.0.0.1:8001"},
        {"origin": "null"},
        {"host": "other.invalid:8000", "origin": "http://other.invalid:8000"},
        {"host": "localhost.other.invalid", "origin": "http://localhost.other.invalid"},
    ],
)
def test_each_of_token_origin_and_host_must_be_right(method, changes):
    assert ask(method)["status"] == 200
    refusal = ask(method, **changes)
    assert refusal["status"] == 403 if method else refusal["type"] == "websocket.close"


def test_only_reading_may_come_without_an_origin():
    assert [ask(method, origin=None).get("status") for method in ("GET", "POST", None)] == [200, 403, None]


def test_a_tunnel_may_have_another_port():
    assert ask(host="localhost:9", origin="http://localhost:9")["status"] == 200


def test_the_token_leaves_the_address_for_a_cookie_that_scripts_cannot_read():
    headers = dict(ask(query="token=secret", cookie=None, origin=None)["headers"])
    assert headers[b"location"] == b"/"
    assert headers[b"set-cookie"].startswith(b"pass=secret; HttpOnly")
