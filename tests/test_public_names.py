"""What help(), an editor and the reference show of the public names."""

import doctest
import inspect
import typing

import pytest
import write_reference

import swap_agents as sa

PUBLIC = dict(
    pair for section in write_reference.SECTIONS for pair in write_reference.names_in(section)
)
FUNCTIONS = {name: item for name, item in PUBLIC.items() if not inspect.isclass(item)}
AGENTS = [sa.OpenSpielAgent, sa.OpenSpielBot, sa.PettingZooAgent]


def test_the_reference_has_every_exported_name_and_is_up_to_date():
    exported = {*sa.__all__, *(f"envs.{name}" for name in sa.envs.__all__)}
    assert exported | {f"sets.{name}" for name in sa.sets.__all__} <= PUBLIC.keys()
    assert write_reference.PAGE.read_text() == write_reference.page()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_takes_and_returns(name):
    signature, text = inspect.signature(FUNCTIONS[name]), inspect.getdoc(FUNCTIONS[name])
    assert signature.return_annotation not in (typing.Any, signature.empty)
    for each in signature.parameters.values():
        assert each.kind != each.VAR_KEYWORD
        assert each.name == "self" or each.annotation not in (typing.Any, each.empty)
    assert text.partition("\n")[0].endswith(".")
    assert "\nReturns:\n" in text
    assert "\nExample:\n" in text


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in inspect.getdoc(PUBLIC[name])])
def test_the_example_shows_what_happens(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


@pytest.mark.parametrize("function", [sa.solve, sa.make_learner, *AGENTS])
def test_every_option_of_every_learner_is_a_keyword(function):
    from swap_agents.learners.methods import METHODS

    parameters = inspect.signature(function).parameters
    options = {option for method in METHODS.values() for option in method.options}
    assert options - parameters.keys() == ({"features"} if function in AGENTS else set())
    assert all(f"'{name}'" in str(parameters["method"].annotation) for name in METHODS)
    with pytest.raises(ValueError, match="Did you mean 'preconditioned'"):
        function("kuhn_poker", 0, preconditoned=False)
