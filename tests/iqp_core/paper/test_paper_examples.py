import pytest

from iqp_core import PAPER_EXAMPLES, RULE_SETS, reduce, solve, verify

OPTIMA = {"4.1": -636, "4.2": -6006, "5.1": -150.5, "5.2": -264}


@pytest.mark.parametrize("rules", RULE_SETS)
@pytest.mark.parametrize("name", OPTIMA)
def test_true_optimum_with_every_solver(name, rules):
    problem = PAPER_EXAMPLES[name].problem
    verify(problem, reduce(problem, rules).certificate)
    for solver in ["native", "scip", *["highs"] * problem.is_separable]:
        solution = solve(problem, rules, solver)
        assert (solution.status, solution.objective) == ("optimal", OPTIMA[name])


@pytest.mark.parametrize("name", OPTIMA)
def test_strong_justifies_every_printed_removal(name):
    example = PAPER_EXAMPLES[name]
    assert not set(example.printed_removed) & set(reduce(example.problem).problem.names)
