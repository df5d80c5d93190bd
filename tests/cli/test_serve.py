import socket
import sys

import pytest
from streamlit import config, net_util
from streamlit.web.server.server_util import is_url_from_allowed_origins

from epiloom.app import server


def test_without_the_extra_serve_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "streamlit", None)
    done = cli("serve")
    assert done.exit_code == 2
    assert 'pip install ".[app]"' in done.stderr


@pytest.fixture
def taken():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        yield holder.getsockname()[1]


def test_a_port_that_is_taken_is_refused(cli, taken):
    done = cli("serve", "--port", taken, "--no-browser")
    assert done.exit_code == 2
    assert f"Cannot serve on port {taken}" in done.stderr


def test_another_port_is_found_when_the_usual_one_is_taken(taken, monkeypatch):
    monkeypatch.setattr(server, "USUAL_PORT", taken)
    assert server.free_port(None) not in (0, taken)


def test_streamlit_knows_every_setting():
    assert server.SETTINGS.keys() <= config.get_config_options().keys()


def test_a_foreign_page_is_refused_without_a_lookup_of_this_computers_address(monkeypatch):
    lookups = []
    for name in ("get_external_ip", "get_internal_ip"):
        monkeypatch.setattr(net_util, name, lambda: lookups.append(1))
    assert not is_url_from_allowed_origins("http://elsewhere.invalid")
    assert lookups
    lookups.clear()
    server.forbid_address_lookups()
    assert not is_url_from_allowed_origins("http://elsewhere.invalid")
    assert not lookups
