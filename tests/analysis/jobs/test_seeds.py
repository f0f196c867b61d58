from burstgen.analysis.jobs.seeds import Use, seed_for, sibling


def test_no_seed_serves_two_uses():
    seeds = {
        use: {sibling(seed_for(7, use, k), number) for k in range(50) for number in range(4)} for use in Use
    }
    assert all(
        len(own) == 200 and max(own) < 2**31 and {seed % 4 for seed in own} == {use}
        for use, own in seeds.items()
    )
