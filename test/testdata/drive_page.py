"""Uses a gateway's live page as a person would, and prints what it found as JSON.

Arguments: Chromium's path, the gateway's URL, its token, and a name that is markup.
The pool of that name has a waiting request of the same name. The pool "teams" makes two teams of two.
"""

import json
import sys
import urllib.request
from urllib.parse import quote

from playwright.sync_api import Page, expect, sync_playwright

chromium, url, token, awkward = sys.argv[1:]
expect.set_options(timeout=60_000)


def post(pool: str, request: dict[str, object]) -> None:
    call = urllib.request.Request(
        f"{url}/v1/pools/{quote(pool, safe='')}/requests",
        json.dumps(request).encode(),
        {"Authorization": f"Bearer {token}"},
    )
    urllib.request.urlopen(call).close()


def has_colour(page: Page, red: int, green: int, blue: int) -> bool:
    """Reports whether the map has a pixel of about that colour."""
    script = """(want) => {
      const map = document.getElementById("map");
      const data = map.getContext("2d").getImageData(0, 0, map.width, map.height).data;
      return data.some((_, i) => i % 4 == 0 && data[i + 3] > 30 &&
        want.every((part, k) => Math.abs(data[i + k] - part) < 25));
    }"""
    return bool(page.evaluate(script, [red, green, blue]))


def overflows(page: Page, width: int) -> bool:
    page.set_viewport_size({"width": width, "height": 800})
    root = "document.documentElement"
    return bool(page.evaluate(f"{root}.scrollWidth > {root}.clientWidth"))


with sync_playwright() as playwright:
    page = playwright.chromium.launch(executable_path=chromium).new_page()
    errors: list[str] = []
    loaded: list[str] = []
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: loaded.append(request.url))
    page.goto(url)

    page.get_by_label("needs its token").fill("a-guess")
    page.get_by_role("button", name="Connect").click()
    expect(page.locator("#connection")).to_contain_text("not the gateway's")
    page.get_by_label("needs its token").fill(token)
    with page.expect_response(lambda response: response.url.endswith("/events")):
        page.get_by_role("button", name="Connect").click()
    expect(page.locator("#pool-name")).to_have_text(f"Pool {awkward}")
    expect(page.locator("#legend")).to_contain_text(awkward[:10])
    found = {"drawn": has_colour(page, 0, 114, 178)}

    page.get_by_label("Find a request").fill(awkward)
    page.get_by_role("button", name="Find").click()
    expect(page.locator("#found")).to_contain_text(f"{awkward} is waiting. It was told")
    post(awkward, {"id": "partner", "lat": 52.23, "lon": 21.01})
    expect(page.locator("#found")).to_contain_text("is matched with partner")
    expect(page.locator("#outcomes")).to_contain_text(f"{awkward} and partner")
    expect(page.locator("#figures")).to_contain_text("waiting0")
    found["matched"] = has_colour(page, 0, 158, 115)
    found["overflows"] = overflows(page, 1280) or overflows(page, 360)
    found["injected"] = page.locator("#injected").count() > 0

    post("other", {"id": "first", "vector": [1, 2]})
    page.get_by_role("button", name="other", exact=True).click()
    expect(page.locator("#pool-name")).to_have_text("Pool other")
    expect(page.locator("#found")).to_contain_text("There is no recent request")

    with page.expect_response(lambda response: response.url.endswith("/teams/events")):
        page.goto(url + "/#teams")
    post("teams", {"id": "duo", "vector": [1500], "party_seats": 2})
    post("teams", {"id": "ann", "vector": [1500]})
    expect(page.locator("#figures")).to_contain_text("waiting, in 3 seats")
    post("teams", {"id": awkward, "vector": [1501]})
    expect(page.locator("#outcomes")).to_contain_text(f"duo ×2 against ann, {awkward}")
    expect(page.locator("#found")).to_contain_text("on team 2: duo")
    expect(page.locator("#legend")).to_contain_text("a group")
    found["matched"] &= has_colour(page, 0, 158, 115)
    found["overflows"] |= overflows(page, 360)
    found["injected"] |= page.locator("#injected").count() > 0
    foreign = [address for address in loaded if not address.startswith(url + "/")]
    print(json.dumps({**found, "faults": errors + foreign}))
