import numpy as np
import pytest

from manna_core import (
    Domain,
    InputError,
    Instance,
    MannaWarning,
    Model,
    PluginError,
    check_domain,
    current_registry,
    generate,
    read_instance,
)

REGISTRY = current_registry()
DOMAINS = [domain.name for domain in REGISTRY.domains]


@pytest.mark.slow
@pytest.mark.parametrize("model", [model.name for model in REGISTRY.models])
def test_every_model_reaches_every_domain_at_every_size(model):
    for domain in [*DOMAINS, "identical+pure-bads", "tertiary+mixed-goods+restricted"]:
        for n_agents, n_items in [(2, 0), (2, 1), (2, 30), (1, 3), (9, 4)]:
            if REGISTRY.domain(domain).agents in (None, n_agents):
                instance = generate(n_agents, n_items, domain=domain, model=model)
                assert instance.matrix.shape == (n_agents, n_items)
                assert check_domain(instance, domain)


def test_a_seed_and_an_index_fix_the_instance():
    assert generate(2, 3) == Instance([[61, 89, -99], [-37, 52, 45]])
    assert len({generate(3, 5, seed=s, index=k) for s in range(4) for k in range(4)}) == 16


def drawn(model, n_agents=40, n_items=500, **parameters):
    return generate(n_agents, n_items, model=model, parameters=parameters).matrix


def test_uniform_covers_its_range():
    assert set(drawn("uniform", low=-2, high="3").flat) == set(range(-2, 4))


def test_normal_has_its_mean_and_deviation():
    matrix = drawn("normal", mean=30, deviation="10")
    assert (matrix.mean(), matrix.std()) == pytest.approx((30, 10), abs=0.3)


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_correlated_has_its_correlation(correlation):
    between = np.corrcoef(drawn("correlated", correlation=correlation))[np.triu_indices(40, 1)]
    assert between.mean() == pytest.approx(correlation, abs=0.05)


def test_a_budget_is_spent_exactly():
    matrix = drawn("budget", 40, 10, points=100, least=2, bads="0.3")
    assert set(np.abs(matrix).sum(axis=1)) == {100}
    assert np.abs(matrix).min() == 2
    assert sorted((matrix < 0).sum(axis=0)) == [0] * 7 + [40] * 3


@pytest.mark.slow
def test_every_spread_of_a_budget_is_equally_likely():
    _, counts = np.unique(drawn("budget", 3000, 3, points=2), axis=0, return_counts=True)
    assert counts.tolist() == pytest.approx([500] * 6, abs=80)


@pytest.mark.parametrize(
    ("shares", "counts"),
    [
        ({"goods": "0.1", "bads": 0.2, "zeros": "7/10"}, [10, 20, 70]),
        ({"zeros": 0}, [50, 50, 0]),
        ({}, [34, 33, 33]),
    ],
)
def test_shares_are_exact(shares, counts):
    matrix = drawn("shares", 5, 20, **shares)
    assert [(matrix > 0).sum(), (matrix < 0).sum(), (matrix == 0).sum()] == counts


def test_a_domain_with_only_a_check_is_drawn_until_it_fits():
    domain = Domain("first-likes-first", check=lambda instance: instance.utility(0, 0) > 50)
    assert all(generate(2, 2, domain=domain, index=k).utility(0, 0) > 50 for k in range(10))


def test_a_domain_that_no_draw_fits_is_approached_with_a_warning():
    domain = Domain("even", check=lambda instance: not (instance.matrix % 2).any())
    with pytest.warns(MannaWarning, match="one at a time"):
        instance = generate(4, 10, domain=domain)
    assert check_domain(instance, domain)
    assert len(set(instance.matrix.flat)) > 20


def test_a_projection_is_not_trusted():
    domain = Domain("never", check=lambda instance: False, project=abs)
    with pytest.raises(InputError, match='no instance of the domain "never" with 2 agents'):
        generate(2, 2, domain=domain)


def test_a_strangers_model_takes_parameters_of_any_type():
    def function(rng, n_agents, n_items, *, word="1", halve=False):
        return [[f"{word}/{1 + halve}"] * n_items] * n_agents

    parameters = {"word": "7", "halve": "true"}
    instance = generate(1, 1, model=Model("mine", function=function), parameters=parameters)
    assert instance == Instance([[3.5]])


@pytest.mark.parametrize("result", [None, [[1]], [["x", "y"]] * 2])
def test_a_model_that_returns_nonsense_is_named(result):
    with pytest.raises(PluginError, match='The model "odd" returned'):
        generate(2, 2, model=Model("odd", function=lambda rng, n, m: result))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--agents 0", "number of agents"),
        ("--items -1", "number of items"),
        ("--items 9999999999", "smaller size"),
        ("--domain two-agents", "has 2 agents, not 3"),
        ("--domain pure-goods+pure-bads", "no instance"),
        ("--parameter lo=1", 'Did you mean "low"'),
        ("--parameter low", "NAME=VALUE"),
        ("--parameter low=1,low=2", "twice"),
        ("--parameter low=0.5", "whole number"),
        ("--parameter low=9,high=1", "high must be from 9"),
        ("--model normal --parameter mean=1e999", "must be a number"),
        ("--model correlated --parameter correlation=2", "from 0 to 1"),
        ("--model shares --parameter goods=0.6,bads=0.6", "add up to 1"),
        ("--model budget --parameter least=999", "least must be"),
        ("--count 2", "needs -o FOLDER"),
    ],
)
def test_a_bad_request_is_refused(manna, arguments, words):
    run = manna("generate", "--agents", 3, "--items", 4, *arguments.split())
    assert (run.status, run.out) == (2, "")
    assert words in run.err


def test_the_command_writes_what_the_reader_reads(manna, tmp_path):
    arguments = ["generate", "--agents", 2, "--items", 3, "--seed", 5, "--parameter", "low=0"]
    expected = generate(2, 3, seed=5, parameters={"low": 0})
    assert manna(*arguments, "--format", "json").json == {"schema": 1, **expected.to_dict()}
    assert manna(*arguments, "--format", "csv").out.startswith("agent,1,2,3\n1,")
    for name in ("made.json", "made.csv"):
        assert manna(*arguments, "-o", tmp_path / name).status == 0
        assert read_instance(tmp_path / name) == expected


def test_a_count_fills_a_folder_and_replaces_nothing(manna, tmp_path):
    arguments = ["generate", "--agents", 2, "--items", 3, "--count", 3, "-o", tmp_path / "set"]
    assert manna(*arguments).status == 0
    files = sorted((tmp_path / "set").iterdir())
    assert list(map(read_instance, files)) == [generate(2, 3, index=k) for k in range(3)]
    assert manna(*arguments, "--seed", 1).status == 2
    assert read_instance(files[0]) == generate(2, 3)
