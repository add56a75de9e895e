"""From submission to the result in hand, on a warm service: the whole path through API, queue, solver and EPANET."""

from pipesmith_client import Client

from benchmarks.measure import heading, median_seconds, report
from pipesmith.examples import example
from tests.support.networks import random_tree
from tests.support.service import running_service


def main() -> None:
    cases = (
        ("10 pipes (the widmoser example)", example("widmoser")["inputs"], 21, 0.25),
        ("1,000 pipes, split", random_tree(1000), 7, 2.0),
        ("1,000 pipes, one size each", random_tree(1000, sizing="single"), 5, 2.0),
    )
    heading("Submission to result, median")
    with running_service(requests_per_minute=6000) as service:
        service.await_worker()
        client = Client(service.url)
        for name, inputs, repeats, target_s in cases:

            def design(inputs: dict = inputs) -> dict:
                return client.result(client.run("pressure-design", inputs)["jobID"])

            design()
            seconds, result = median_seconds(design, repeats)
            assert result["verification"]["passed"]
            report(name, f"{1000 * seconds:,.0f} ms", f"{1000 * target_s:,.0f} ms", seconds <= target_s)


if __name__ == "__main__":
    main()
