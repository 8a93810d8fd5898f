"""`hybridload ui`."""

import argparse
import os
import sys
import webbrowser

from hybridload.runtime.ports import listen, port_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=port_number, help="the port to serve on, at 127.0.0.1 (default: 5000, or any free one)"
    )
    parser.add_argument(
        "--no-browser", action="store_true", help="print the address, but do not open a browser"
    )


def run(args: argparse.Namespace) -> int:
    from hybridload.tracking import Tracker
    from hybridload.tracking.ui import landing_page, serve_ui

    def show(url: str, ending: str = "") -> None:
        print(f"MLflow: {url}{ending}", flush=True)
        # With no screen, a text browser would take over the terminal.
        screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
        if screen and sys.stdout.isatty() and not args.no_browser:
            webbrowser.open(url)

    with listen(args.port, 5000) as listener:
        tracker = Tracker()
        tracker.close_abandoned()
        page = landing_page(tracker)
        if tracker.store.is_server:
            show(tracker.store.address.rstrip("/") + page)
        else:
            url = f"http://127.0.0.1:{listener.getsockname()[1]}{page}"
            serve_ui(tracker.store, listener, lambda: show(url, "\nCtrl-C stops it."))
    return 0
