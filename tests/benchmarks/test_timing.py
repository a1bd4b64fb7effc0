from benchmarks.timing import medians


def test_a_ratio_is_taken_round_by_round_and_shown_with_its_range():
    ours, theirs = medians([(1, 1), (6, 4), (2, 4)])
    assert (ours, theirs) == (2, 4)
    assert f"{ours / theirs:.2f}" == "1.00 (0.50 to 1.50)"
    assert f"{ours / 2:.1f}" == "1.0 (0.5 to 3.0)"
    assert f"{medians([[ours], [theirs]])[0]:.0f}" == "3 (2 to 4)"
