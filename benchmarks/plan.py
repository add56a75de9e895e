"""Frame times of the web page's plan with 10,000 pipes, in headless Chromium: `python -m benchmarks.plan`."""

import statistics
import time

from benchmarks.measure import heading, report
from tests.support.browser import chromium
from tests.support.networks import random_tree
from tests.support.service import running_service

PIPES = 10_000
# Moves the plan once a frame, by keyboard, and gives the times between frames.
_MOVE = """async (keys) => {
  const times = [];
  let before = await new Promise(requestAnimationFrame);
  for (let frame = 0; frame < 120; frame++) {
    const key = keys[Math.floor(frame / 3) % keys.length];
    document.querySelector("canvas").dispatchEvent(new KeyboardEvent("keydown", { key }));
    const now = await new Promise(requestAnimationFrame);
    times.push(now - before);
    before = now;
  }
  return times;
}"""
# Changing the colours forces a whole painting, as coming to rest does. Reading a pixel waits for it.
_REPAINT = """async () => {
  const started = performance.now();
  document.querySelector("[data-theme]").click();
  await new Promise(requestAnimationFrame);
  document.querySelector("canvas").getContext("2d").getImageData(0, 0, 1, 1);
  return performance.now() - started;
}"""


def main() -> None:
    heading(f"Plan of {PIPES:,} pipes in Chromium, without a GPU")
    with running_service() as service, chromium() as browser:
        for shape in ("bushy", "line"):
            job = service.submit("pressure-design", random_tree(PIPES, shape=shape))
            service.results(job, "view").raise_for_status()
            page = browser.new_page(viewport={"width": 1440, "height": 1000})
            started = time.perf_counter()
            page.goto(f"{service.url}/#job={job}")
            page.wait_for_selector(".section > svg")
            report(f"{shape}: opening the job", f"{time.perf_counter() - started:.2f} s")
            repaint = statistics.median(page.evaluate(_REPAINT) for _ in range(5))
            report(f"{shape}: painting anew, after moving", f"{repaint:.0f} ms")
            for name, keys in (("panning", ["ArrowLeft", "ArrowRight"]), ("zooming", ["+", "-"])):
                times = page.evaluate(_MOVE, keys)
                median, slow = statistics.median(times), statistics.quantiles(times, n=20)[-1]
                figure = f"{median:.1f} ms a frame, 95 % within {slow:.1f} ms"
                report(f"{shape}: {name}", figure, "30 frames a second", median <= 33.4)
            page.close()


if __name__ == "__main__":
    main()
