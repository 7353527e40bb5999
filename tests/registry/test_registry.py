import warnings

import pytest

from manna_core import (
    Axiom,
    InputError,
    MannaWarning,
    PluginError,
    Registry,
    UnknownNameError,
    audit,
    current_registry,
    hookimpl,
    rule,
)

PLUGIN = '''
from manna_core import axiom, hookimpl, metric, rule

@rule("first-takes-all", domain="additive", guarantees=["EF1"])
def first_takes_all(instance):
    """The first agent receives everything."""
    return [list(range(instance.n_items))] + [[] for _ in range(instance.n_agents - 1)]

@axiom("BALANCED")
def balanced(instance, allocation):
    """Bundle sizes differ by at most one."""
    sizes = [len(bundle) for bundle in allocation.bundles]
    return max(sizes) - min(sizes) <= 1

@metric("poorest-doubled")
def poorest_doubled(instance, allocation):
    """Twice the lowest utility."""
    return 2 * min(allocation.utilities)

@hookimpl
def manna_rules(): return [first_takes_all]
@hookimpl
def manna_axioms(): return [balanced]
@hookimpl
def manna_metrics(): return [poorest_doubled]
'''


@pytest.mark.filterwarnings("ignore:BROKEN GUARANTEE")
def test_a_file_is_a_plugin_and_stays_out_of_other_registries(write):
    path = write("random.py", PLUGIN)
    registry = Registry(plugins=[path, str(path)])
    report = audit(
        [[1, 1], [1, 1]],
        [[0, 1], []],
        axioms="ef1-balanced-efx",
        metrics="poorest-doubled",
        rule="First-Takes-All",
        registry=registry,
    )
    assert report.axioms["EF1-BALANCED-EFX"].status == "fails"
    assert (report.metrics, report.broken_guarantees) == ({"poorest-doubled": 0}, ("EF1",))
    assert registry.problems == []
    with pytest.raises(UnknownNameError):
        current_registry().rule("first-takes-all")


def test_a_module_in_the_working_directory(write, tmp_path, monkeypatch):
    write("my_fairness.py", PLUGIN)
    monkeypatch.chdir(tmp_path)
    assert [axiom.name for axiom in Registry(plugins="my_fairness", discover=False).axioms] == [
        "BALANCED"
    ]
    with pytest.raises(InputError, match="no plugin"):
        Registry(plugins=["no_such_module"])


def test_a_clash_names_both_plugins_and_spares_the_rest(write):
    path = write("mine.py", PLUGIN.replace('"BALANCED"', '"ef1"'))
    with pytest.warns(MannaWarning, match="both claim"):
        registry = Registry(plugins=[path])
    with pytest.raises(PluginError, match=r"manna_axioms and .*mine\.py both claim"):
        registry.axiom("EF1")
    assert registry.axiom("EFX").name == "EFX"


HOOK = "from manna_core import hookimpl\n@hookimpl\ndef "


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("import no_such_module", "ModuleNotFoundError at bad.py, line 1"),
        ("def (", "SyntaxError"),
        ("raise SystemExit(7)", "SystemExit"),
        ("x = 1", "has no hooks"),
        (HOOK + "manna_rule(): return []", '"manna_rule", which is not a hook'),
        (HOOK + "manna_rules(extra): return []", "PluginValidationError"),
        (HOOK + "manna_rules(): return 1 / 0", "ZeroDivisionError"),
        (HOOK + "manna_rules(): return 7", "returned 7, not a list"),
        (HOOK + "manna_rules(): return [len]", "which is no rule"),
        (HOOK + "manna_resolve_axiom(name): return 1 / 0", "ZeroDivisionError"),
        (HOOK + "manna_resolve_axiom(name): return 7", "not an axiom"),
        ("from manna_core import rule\n@rule\ndef mine(instance): pass", "needs a name first"),
    ],
)
def test_a_broken_plugin_is_named_and_the_rest_works(write, source, complaint):
    with warnings.catch_warnings(action="ignore"):
        registry = Registry(plugins=[write("bad.py", source)])
        assert registry.axiom("EF-EF-EF").name == "EF-EF-EF"
    assert "bad.py" in registry.problems[0]
    assert complaint in registry.problems[0]


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("efx³", "EFX3"),
        (" EFX^3 ", "EFX3"),
        ("efx3-po-prop1", "EFX3-PO-PROP1"),
        ("max:nash-mean-EF1-max:disutility-nash", "max:nash-mean-EF1-max:disutility-nash"),
        ("EF-(EF1-EF1-EF1)-EF", "EF-(EF1-EF1-EF1)-EF"),
        ("APPROX:Nash-Mean:1/1.061", "approx:nash-mean:1/1.061"),
    ],
)
def test_families_of_names(typed, name):
    assert current_registry().axiom(typed).name == name


@pytest.mark.parametrize(
    ("typed", "complaint"),
    [
        ("PORP1", 'Did you mean "PROP1"'),
        ("EF1-EFZ-EF1", 'In "EF1-EFZ-EF1": No axiom is called "EFZ"'),
        ("EF1-EF1", "No axiom is called"),
        ("max:nsah", 'Did you mean "nash"'),
        ("approx:nash:2", "from 0 to 1"),
        ("approx:nash", "approx:METRIC:β"),
        ("EF-EF-EF-EF-EF", "several ways"),
        ("EF-" * 500, "No axiom is called"),
    ],
    ids=lambda text: text[:20],
)
def test_wrong_names(typed, complaint):
    with pytest.raises(InputError, match=complaint):
        current_registry().axiom(typed)


def test_a_decorated_function_stays_callable_and_documented():
    @rule("mine")
    def mine(instance):
        """One line.

        More."""
        return instance

    assert (mine(5), mine.summary, mine.__name__) == (5, "One line.", "mine")


def test_spellings_of_one_name_are_one_axiom_but_namesakes_are_refused():
    assert list(audit([[1]], [[0]], axioms="ef-ef-po,EF-EF-PO").axioms) == ["EF-EF-PO"]
    with pytest.raises(InputError, match='Two axioms here are called "EF"'):
        audit([[1]], [[0]], axioms=["EF", Axiom("EF", check=lambda *_: False)])


def test_a_rule_declares_by_name():
    with pytest.raises(InputError, match="declares its axiom by name"):
        rule("mine", guarantees=[current_registry().axiom("EF1")])(lambda instance: [])


def plugin_with(hook, function, **options):
    namespace = type("Plugin", (), {hook: staticmethod(hookimpl(**options)(function))})
    return namespace()


def offering(name, **options):
    entry = rule(name, default=True)(lambda instance: [range(instance.n_items)])
    return plugin_with("manna_rules", lambda: [entry], **options)


def rule_names(*plugins):
    return [entry.name for entry in Registry(plugins=plugins, discover=False).rules]


def test_tryfirst_and_trylast_set_the_order():
    assert rule_names(offering("a"), offering("b")) == ["a", "b"]
    assert rule_names(offering("a", tryfirst=True), offering("b")) == ["b", "a"]
    assert rule_names(offering("a"), offering("b", trylast=True)) == ["b", "a"]

    def resolving(name, **options):
        built = Axiom(name, check=lambda *_: True)
        return plugin_with("manna_resolve_axiom", lambda name: built, **options)

    plugins = [resolving("early", tryfirst=True), resolving("late")]
    assert Registry(plugins=plugins, discover=False).axiom("any").name == "early"


def test_wrappers_see_and_change_results():
    def without_a():
        lists = yield
        return [[entry for entry in entries if entry.name != "a"] for entries in lists]

    def old_style():
        outcome = yield
        outcome.force_result(outcome.get_result()[:1])

    def renaming(name, registry):
        return (yield) or (registry.axiom("EF1") if name == "nearly-fair" else None)

    wrapper = plugin_with("manna_rules", without_a, wrapper=True)
    assert rule_names(wrapper, offering("a"), offering("b")) == ["b"]
    wrapper = plugin_with("manna_rules", old_style, hookwrapper=True)
    assert rule_names(offering("a"), wrapper, offering("b")) == ["b"]
    registry = Registry(plugins=[plugin_with("manna_resolve_axiom", renaming, wrapper=True)])
    assert registry.axiom("nearly-fair").name == "EF1"
    assert registry.axiom("EF-EF-PO").name == "EF-EF-PO"
    assert registry.problems == []


def test_an_optional_hook_of_a_later_release_is_no_problem():
    plugin = plugin_with("manna_future", lambda: None, optionalhook=True)
    assert Registry(plugins=[plugin], discover=False).problems == []


@pytest.mark.parametrize("style", ["wrapper", "hookwrapper"])
@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("1 / 0; yield", "ZeroDivisionError"),
        ("yield; 1 / 0", "ZeroDivisionError"),
        ("return; yield", "did not yield"),
        ("yield; yield", "yielded twice"),
        ("r = yield; hasattr(r, 'clear') or r.force_result(7); return 7", "not a list for each"),
    ],
)
def test_a_broken_wrapper_is_named_and_changes_nothing(write, style, body, complaint):
    source = f"from manna_core import hookimpl\n@hookimpl({style}=True)\ndef manna_rules(): {body}"
    with pytest.warns(MannaWarning, match=rf"bad\.py .*{complaint}"):
        assert rule_names(offering("a"), write("bad.py", source)) == ["a"]


def test_a_registry_says_what_it_loaded_and_what_names_an_entry(write):
    path = write("mine.py", PLUGIN)
    registry = Registry(plugins=[path])
    [(given, module)] = registry.added
    assert (given, registry.discover) == (str(path), True)
    assert registry.name_of(module.balanced) == "BALANCED"
    assert registry.axiom(registry.name_of(built := registry.axiom("ef-ef-po"))) is built
    assert registry.name_of(Axiom("EF", check=lambda *_: True)) is None
