"""Opening a report in headless Chromium, and reading it as its reader would."""

import shutil
from contextlib import ExitStack, contextmanager

import pytest
from pytest import approx

_running = []  # the browser, and the window that pages share


@contextmanager
def chromium():
    """The browser. Within this, `opened` starts no other."""
    from playwright.sync_api import sync_playwright

    if _running:
        yield _running[0]
        return
    if not (program := next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)):
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as browser:
        _running.extend([browser, browser.new_context()])
        try:
            yield browser
        finally:
            _running.clear()


@contextmanager
def opened(path, address="", width=1200, **device):
    """The page. On leaving, it must have logged no error and asked for no other file.

    To save time, its browser is never idle, so that only the charts near the window are drawn.
    """
    with chromium() as browser, ExitStack() as stack:
        context = stack.enter_context(browser.new_context(**device)) if device else _running[1]
        page, problems = stack.enter_context(context.new_page()), []
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on(
            "request", lambda request: request.url.partition("#")[0] != path.as_uri() and problems.append(request.url)
        )
        page.set_default_timeout(120_000)  # for a busy machine
        page.add_init_script("requestIdleCallback = undefined")
        page.goto(path.as_uri() + address)
        yield drawn(page)
    assert problems == []


def drawn(page):
    page.wait_for_selector("main[aria-busy=false]")
    return page


def chart(page, part):
    """Scroll to a chart, and wait for it."""
    page.locator(f"#{part}").evaluate("chart => chart.scrollIntoView({block: 'center'})")
    page.wait_for_selector(f"#{part} .main-svg", state="attached")
    return page.locator(f"#{part}")


def with_every_chart(page):
    """Have it draw them all, as it does for print."""
    page.evaluate("() => ['beforeprint', 'afterprint'].forEach(type => dispatchEvent(new Event(type)))")
    return page


def choose(page, **choices):
    for name, value in choices.items():
        page.select_option(f"#{name}", str(value))
    drawn(page)


def cells(page, part):
    """A part's table as text, with its header. One that is behind a click is opened first."""
    closed = page.locator(f"#{part}-place details:not([open]) summary")
    if closed.count():
        closed.click()
    table = page.locator(f"#{part}-place table")
    return table.evaluate("table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))")


def figure(text):
    try:
        return float(text.replace(",", ""))
    except ValueError:
        return text


def rows(page, part):
    """Its figures by the title of their row."""
    return {title: list(map(figure, others)) for title, *others in cells(page, part)[1:]}


def _added_up(page, part):
    """The last row of a table of money, once that has proved to be the sum of the items. And its rounding."""
    table = cells(page, part)[1:]
    is_sum = page.locator(f"#{part}-place tbody tr").evaluate_all("rows => rows.map(row => row.className == 'total')")
    items = [list(map(figure, row[1:])) for row, is_total in zip(table, is_sum, strict=True) if not is_total]
    rounding = 0.5 * 10 ** -len(table[-1][-1].partition(".")[2]) * (len(table) + len(table[0]))
    sums = [sum(column) for column in zip(*items, strict=True)]
    assert sums == approx(list(map(figure, table[-1][1:])), abs=rounding), part
    return items, sums, rounding


def _present_value(page, part, rate):
    years, sums, rounding = _added_up(page, part)
    for *kinds, net, _ in years:
        assert sum(kinds) == approx(net, abs=rounding), part
    value = sum(row[-2] / (1 + rate) ** year for year, row in enumerate(years))
    assert value == approx(sums[-1], abs=2 * rounding), part
    return approx(value, abs=rounding)


def check_that_it_adds_up(page, result, at):
    """Add up the page's own numbers to the plan's cost, outlay, saving and net present value.

    Without a baseline there is no saving. The plan's own payments then add up to what its cost is worth.
    """
    plan, rate = result.solutions[at], result.assumptions.get("discount_rate", 0)
    figures, is_compared = plan.full.get("train", plan.metrics), page.is_visible("#saving")
    _, sums, rounding = _added_up(page, "bridge")
    assert sums[1 if is_compared else 0] == approx(figures["cost"], abs=rounding)
    if figures["capital"] > 1e-6:
        _, (before, grants, outlay), rounding = _added_up(page, "outlay")
        assert before + grants == approx(outlay, abs=rounding) == approx(figures["capital"], abs=rounding)
    if result.decided:
        span = len(cells(page, "payments")) - 3
        factor = 1 / (1 + rate) if result.stages else sum((1 + rate) ** -year for year in range(1, span + 1))
        assert factor * figures["cost"] == _present_value(page, "payments", rate)
    if is_compared:
        assert result.baseline["cost"] == approx(sums[0], abs=0.5 * len(cells(page, "bridge")))
        items, sums, rounding = _added_up(page, "saving")
        assert sum(baseline - own for baseline, own, _ in items) == approx(plan.business["saving"], abs=2 * rounding)
        has_flows = page.is_visible("#cash-part")  # not for a plan that is the baseline
        assert plan.business["npv"] == (_present_value(page, "cash", rate) if has_flows else approx(0, abs=rounding))
    if is_compared and "equity" in plan.business:
        assert plan.business["equity"]["npv"] == _present_value(page, "loan", rate)
    return is_compared


def serious_findings(page):
    """What axe-core holds to be serious or critical."""
    from axe_playwright_python.sync_playwright import Axe

    found = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    return [(rule["id"], rule["nodes"][0]["html"][:200]) for rule in found if rule["impact"] in ("serious", "critical")]
