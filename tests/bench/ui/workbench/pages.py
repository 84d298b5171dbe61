"""What a user does on the page."""


def field(page, key):
    page.locator(".view:visible .search").fill(key)
    return page.locator(f'.view:visible [name="{key}"]')


def enter(page, key, text):
    field(page, key).fill(text)
    page.keyboard.press("Enter")


def shows(page, result):
    page.wait_for_selector(f'.summary[data-trace="{result.summary["trace_sha256"]}"]')


def error_beside(page, key, words):
    page.wait_for_selector(f'[data-key="{key}"] .error:has-text("{words}")', state="attached")


def click(page, label):
    page.get_by_role("button", name=label, exact=True).last.click()


def chart(page, title):
    card = page.locator(f'.view:visible .chart:has(h3:text-is("{title}"))')
    card.scroll_into_view_if_needed()
    card.locator(".main-svg").first.wait_for()
    return card.locator(".plot")


def until(plot, condition):
    plot.page.wait_for_function(f"plot => {condition}", arg=plot.element_handle())


def open_file(page, name):
    click(page, "Open")
    page.click(f'dialog button:has(b:text-is("{name}"))')
    page.wait_for_selector(f'.view:visible .file:text-is("{name}")')


def holds(page, key, text):
    control = f"document.querySelector('.view:not([hidden]) [name=\"{key}\"]')"
    page.wait_for_function(f"text => {control}?.value === text", arg=text)


def go_to(page, view):
    page.get_by_role("link", name=view, exact=True).click()
