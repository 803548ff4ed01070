"""Headless Chromium on local files, with everything that would reach the network turned off."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from support.needs import need_program

QUIET = [
    "--disable-background-networking",
    "--disable-breakpad",
    "--disable-component-update",
    "--disable-crash-reporter",
    "--disable-domain-reliability",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--no-first-run",
    "--no-pings",
    "--no-proxy-server",
]


@contextmanager
def chromium():
    program = need_program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path, width=1280, **settings):
    """Yield the drawn page. Its `faults` are its console errors, dialogs and requests so far."""
    context = browser.new_context(
        viewport={"width": width, "height": 900}, offline=True, **settings
    )
    page, faults = context.new_page(), []
    page.faults = faults
    page.set_default_timeout(120_000)

    def on_request(request):
        if request.url != path.as_uri() and not request.url.startswith(("data:", "blob:")):
            faults.append(f"request: {request.url}")

    def on_console(message):
        if message.type in ("error", "warning"):
            faults.append(f"console: {message.text}")

    page.on("request", on_request)
    page.on("console", on_console)
    page.on("pageerror", lambda error: faults.append(f"error: {error}"))
    page.on("dialog", lambda dialog: (faults.append("dialog"), dialog.dismiss()))
    try:
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-state]", state="attached")
        yield page
    finally:
        context.close()
