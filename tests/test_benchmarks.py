import pytest

from benchmarks.findings import Comparison, Findings, Timing, winning_sizes

OWN = Timing("jaxint", seconds=1, setup_seconds=100)


@pytest.mark.parametrize(
    ("others", "sizes"),
    [
        ([(3, 0)], "from 51"),
        ([(3, 200)], "from 1"),
        ([(0.5, 0)], "none"),
        ([(1, 100)], "none"),
        ([(0.5, 140)], "1 to 79"),
        ([(0.5, 140), (3, 0)], "51 to 79"),
        ([(0.5, 120), (3, 0)], "none"),
    ],
)
def test_winning_sizes_count_the_setting_up(others, sizes):
    assert winning_sizes(OWN, [Timing("", *other) for other in others]) == sizes


def test_the_ratio_is_to_the_fastest_peer_and_a_cap_is_shown_as_one():
    peers = [Timing("slow", 40), Timing("capped", 20, is_unfinished=True)]
    text = Findings(comparisons=[Comparison("work", 64, OWN, peers)]).markdown("cpu")
    assert "| work | float64 | 1000 |  | capped | over 20000 | over 20 |" in text
