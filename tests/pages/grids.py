"""Typing into Streamlit's grids, which are drawn on a canvas."""

ROW, HEADER, FIRST_CELL = 32, 35, 70
DRAWN = "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(done))))"


def select(analyst, tab, row, column, *, new_row=False):
    """Clicks the row's first cell, and moves to the column by keyboard."""
    page = analyst.page
    if tab:
        page.get_by_role("tab", name=tab, exact=True).click()
    canvas = page.locator('[data-testid="stDataFrame"]:visible').first
    canvas.scroll_into_view_if_needed()
    page.wait_for_timeout(400)
    box = canvas.bounding_box()
    place = box["x"] + FIRST_CELL, box["y"] + HEADER + ROW * (row + 0.5)
    page.mouse.move(*place)
    page.wait_for_timeout(150)
    page.mouse.click(*place, delay=50)
    if new_row:  # whose first cell opens for typing
        page.locator("#portal textarea").wait_for()
    _taken(analyst) if new_row else page.wait_for_timeout(200)
    if page.locator("#portal textarea").count():
        page.keyboard.press("Escape")
        page.wait_for_timeout(200)
    canvas.locator("canvas").first.focus()
    for _ in range(column):
        page.keyboard.press("ArrowRight")
        page.wait_for_timeout(60)


def _taken(analyst):
    analyst.page.wait_for_timeout(400)
    analyst.settle()


def enter(analyst, tab, row, column, text, *, new_row=False):
    select(analyst, tab, row, column, new_row=new_row)
    analyst.page.keyboard.press("Enter")
    analyst.page.locator("#portal textarea").fill(text)
    analyst.page.evaluate(DRAWN)  # a key pressed within the same frame would commit the cell's old text
    analyst.page.keyboard.press("Tab")
    _taken(analyst)


def paste(analyst, tab, row, column, rows, *, new_row=False):
    """As from a spreadsheet."""
    analyst.context.grant_permissions(["clipboard-read", "clipboard-write"])
    select(analyst, tab, row, column, new_row=new_row)
    analyst.page.evaluate(
        "text => navigator.clipboard.writeText(text)", "\n".join("\t".join(map(str, cells)) for cells in rows)
    )
    analyst.page.keyboard.press("ControlOrMeta+v")
    _taken(analyst)
